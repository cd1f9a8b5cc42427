(** * The meanings are not degenerate

    A lemma is easy to prove if there is no world, if a sort is empty, or if a relation is
    always false or always true. The generated statements here rule those out. *)

From mathcomp Require Import all_ssreflect all_algebra.
From Assent Require Import Enumerations Tree Meaning.
From Assent Require Assumed.
Set Implicit Arguments.
Unset Strict Implicit.

(** ** A world

    There are two nodes, and each is a view. In view [true] both are members, and form a
    tree under node [true]. In view [false] only that node is, with the same tuple. *)

Definition card (n : bool) :=
  if n then SixTuple 1 [:: 0; 1] 1 None [:: 0] 0 else SixTuple 0 [:: 0; 1] 1 (Some 1) [::] 1.
Definition find (v : bool) (_ : {n | v || n}) (name : nat) : option {n | v || n} := insub (name == 1).

Lemma two_below_three : #|{: bool}| < 3.
Proof. by rewrite card_bool. Qed.

Definition pair := @World bool_finType bool_eqType bool_eqType unit_eqType true true true tt
  orb (fun=> card) find find 3 isT two_below_three id (fun=> [::]).

Example some_world : Assumed.some_world.
Proof. by constructor; exact: pair. Qed.

(** ** No sort is empty *)

Definition filled w (truth : Prop) := Summary (number w 0) (fun=> false)
  (fun=> truth) (fun _ _ _ => truth) (fun=> truth) (fun _ _ => truth) (fun=> truth).

Ltac holds element := let w := fresh in intro w; constructor; exact (element w).

Example node_is_inhabited : Assumed.node_is_inhabited. Proof. holds some_node. Qed.
Example view_is_inhabited : Assumed.view_is_inhabited. Proof. holds some_view. Qed.
Example query_is_inhabited : Assumed.query_is_inhabited. Proof. holds some_query. Qed.
Example value_is_inhabited : Assumed.value_is_inhabited. Proof. holds some_value. Qed.
Example number_is_inhabited : Assumed.number_is_inhabited. Proof. by do 2!constructor. Qed.
Example slot_is_inhabited : Assumed.slot_is_inhabited. Proof. by do 2!constructor. Qed.
Example name_is_inhabited : Assumed.name_is_inhabited. Proof. by do 2!constructor. Qed.
Example list_is_inhabited : Assumed.list_is_inhabited. Proof. by do 2!constructor. Qed.
Example card_is_inhabited : Assumed.card_is_inhabited. Proof. holds (fun _ : world => card true). Qed.
Example nodeset_is_inhabited : Assumed.nodeset_is_inhabited. Proof. holds (fun w (_ : node w) => true). Qed.
Example range_is_inhabited : Assumed.range_is_inhabited. Proof. holds (fun (_ : world) (_ : nat) => True). Qed.
Example amount_is_inhabited : Assumed.amount_is_inhabited. Proof. holds (number^~ 0). Qed.
Example family_is_inhabited : Assumed.family_is_inhabited. Proof. holds @ivy_ones. Qed.
Example summary_is_inhabited : Assumed.summary_is_inhabited. Proof. holds (filled^~ True). Qed.

(** ** Each relation is true somewhere, and false somewhere *)

Example number_less_varies : Assumed.number_less_varies.
Proof. by split; [exists pair, 0, 1|exists pair, 0, 0]. Qed.
Example slot_less_varies : Assumed.slot_less_varies.
Proof. exact: number_less_varies. Qed.
Example follows_varies : Assumed.follows_varies.
Proof. by split; [exists pair, 0, 1|exists pair, 0, 0]. Qed.
Example member_varies : Assumed.member_varies.
Proof. by split; [exists pair, true, true|exists pair, false, false]. Qed.
Example has_varies : Assumed.has_varies.
Proof. by split; exists pair, id; [exists true|exists false]. Qed.
Example holds_varies : Assumed.holds_varies.
Proof. by split; exists pair, (eq 0); [exists 0|exists 1]. Qed.
Example all_points_varies : Assumed.all_points_varies.
Proof. by split; [exists pair, true|exists pair, false]. Qed.

Ltac by_filling := split; exists pair; [exists (filled pair True)|exists (filled pair False)].

Example shows_varies : Assumed.shows_varies.
Proof. by by_filling; exists log_summary.held'. Qed.
Example says_varies : Assumed.says_varies.
Proof. by by_filling; exists log_summary.digest', 0, tt. Qed.
Example cut_varies : Assumed.cut_varies.
Proof. by by_filling; exists 0. Qed.
Example brought_varies : Assumed.brought_varies.
Proof. by by_filling; exists log_spec.conflicting', 0. Qed.
Example pending_varies : Assumed.pending_varies.
Proof. by by_filling; exists 0. Qed.

Example balanced_varies : Assumed.balanced_varies.
Proof.
split; exists pair; first by exists (number pair 0).
by exists (@Amount pair 0 [ffun=> 0%R] [ffun=> 1%R]) => /ffunP/(_ 0%R); rewrite !ffunE.
Qed.

Notation whole := (true : view pair).
Notation alone := (false : view pair).
Definition at_node (n : bool) : process whole := exist _ n isT.

Lemma findE p name : find (v := true) p name = Some (at_node (name == 1)).
Proof. exact: (valK (at_node (name == 1))). Qed.

Lemma pair_passes p : passes (tuple_of whole) (parent_of whole) (child_of whole) p.
Proof.
have each (n : bool) (is_member : true || n) : exist _ n is_member = at_node n by apply: val_inj.
apply/and3P; split; try apply/forallP => -[[] ?]; case: p => -[] ?;
  by rewrite !each /sensible /down /up /names_child /parent_of /child_of /= ?findE.
Qed.

Lemma pair_spans : one_tree (tuple_of whole) (parent_of whole) (child_of whole) (at_node true).
Proof.
apply: local_checks_imply_spanning_tree pair_passes _ _; last by rewrite card_sig (@eq_card _ _ predT) ?card_bool.
by case=> -[] is_member; split=> // _; apply: val_inj.
Qed.

Example spanning_varies : Assumed.spanning_varies.
Proof.
split; exists pair; first by exists true, (at_node true); apply: pair_spans.
exists false => -[[[] // is_member] /list_full]; rewrite card_sig (@eq_card _ _ (pred1 true)) ?card1 //.
by case.
Qed.

Example is_root_varies : Assumed.is_root_varies.
Proof. by split; exists pair; [exists true, true, (at_node true)|exists false, false => -[[[]]]]. Qed.

Example sensible_varies : Assumed.sensible_varies.
Proof.
split; exists pair; last by exists false, false => -[[[]]].
by exists true, true, (at_node true) => //; case/and3P: (pair_passes (at_node true)).
Qed.

Example parent_varies : Assumed.parent_varies.
Proof.
split; exists pair; last by exists false, false, false => -[[[] ?] [? []]].
by exists true, false, true, (at_node false), (at_node true); rewrite /up /parent_of /= findE.
Qed.

Example child_varies : Assumed.child_varies.
Proof.
split; exists pair; last by exists false, false, false => -[[[] ?] [? []]].
by exists true, true, false, (at_node true), (at_node false); rewrite /down /child_of /= findE.
Qed.

(** In a view of one, the only successor is 0, and the member of view [false] has rank 1. *)
Example same_multiset_varies : Assumed.same_multiset_varies.
Proof.
have members (v : view pair) : perm_eq [seq val p | p <- enum (process v)] [seq n <- [:: true; false] | v || n].
  apply: uniq_perm; rewrite ?filter_uniq ?(map_inj_uniq val_inj) ?enum_uniq // => n.
  rewrite mem_filter (_ : n \in [:: true; false]) ?andbT; last by case: n.
  by apply/mapP/idP => [[[m ?] _ ->] //|is_member]; exists (exist _ n is_member); rewrite ?mem_enum.
have listed (v : view pair) element :
    perm_eq (multiset v element) (Products.in_field 3 [seq element n | n <- [:: true; false] & v || n]).
  by apply: perm_map; rewrite map_comp; apply/perm_map/members.
split; exists pair; [exists true|exists false];
  rewrite /ivy_same_multiset (permPl (listed _ _)) (permPr (listed _ _)) /successor_of;
  by rewrite cardE -(size_map val) (perm_size (members _)).
Qed.
