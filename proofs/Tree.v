(** * Local checks and the count imply a spanning tree

    Each process holds an arbitrary six-tuple. IDs may repeat, lists may differ,
    and a name may lead anywhere or nowhere. The checks are those of the Go
    package treecheck, rule for rule. They pass exactly when the tuples are one
    spanning tree over one member list. *)

From mathcomp Require Import all_ssreflect.
From Assent Require Import Fold.
Set Implicit Arguments.
Unset Strict Implicit.

Record six_tuple (id : Type) := SixTuple {
  own : id; members : seq id; top : id; parent : option id; children : seq id; distance : nat }.

Section Tuples.
Variables (process : finType) (id : eqType) (tuple : process -> six_tuple id).

(** Where a process finds the ID of its parent, or of a child. Nothing is assumed of either. *)
Variables (find_parent find_child : process -> id -> option process).

Definition up c p := obind (find_parent c) (parent (tuple c)) == Some p.
Definition down p c := has (fun name => find_child p name == Some c) (children (tuple p)).
Definition is_root p := parent (tuple p) == None.

(** ** What a process checks *)

Definition another p (found : option process) := if found is Some q then q != p else false.

(** [Inspect]. *)
Definition sensible p :=
  let t := tuple p in
  [&& uniq (members t), own t \in members t, uniq (children t),
      all (fun name => another p (find_child p name)) (children t) &
      if parent t is Some name then (0 < distance t) && another p (find_parent p name)
      else (own t == top t) && (distance t == 0)].

(** [Confirm], at either end. A digest of the list stands for [perm_eq]. *)
Definition fits p c :=
  [&& perm_eq (members (tuple p)) (members (tuple c)), top (tuple p) == top (tuple c) &
      distance (tuple c) == (distance (tuple p)).+1].

Definition names_child p c :=
  all (fun name => (find_child p name == Some c) ==> (name == own (tuple c))) (children (tuple p)).
Definition names_parent c p := parent (tuple c) == Some (own (tuple p)).

(** A process takes part in the count only if this holds of it. *)
Definition passes p :=
  [&& sensible p,
      [forall c, down p c ==> [&& up c p, names_child p c & fits p c]] &
      [forall q, up p q ==> [&& down q p, names_parent p q & fits q p]]].

Definition confirmed p c := [&& down p c, passes p & passes c].

(** ** What the checks are to establish *)

Record one_tree (root : process) : Prop := OneTree {
  shape : spanning_tree down root;
  root_on_top : is_root root /\ distance (tuple root) = 0;
  one_root : forall p, top (tuple p) = own (tuple root);
  one_list : forall p, perm_eq (members (tuple p)) (members (tuple root));
  list_distinct : uniq (members (tuple root));
  list_full : size (members (tuple root)) = #|process|;
  all_listed : forall p, own (tuple p) \in members (tuple root);
  edges_agree : forall p c, down p c ->
    [/\ up c p, names_parent c p & distance (tuple c) = (distance (tuple p)).+1];
  children_distinct : forall p, uniq (children (tuple p));
  children_exist : forall p name, name \in children (tuple p) ->
    exists2 c, find_child p name = Some c & own (tuple c) = name }.

(** ** The proof *)

Theorem tuple_names_one_parent c p q : up c p -> up c q -> p = q.
Proof. by rewrite /up => /eqP-> /eqP[]. Qed.

Lemma up_not_root c p : up c p -> ~~ is_root c.
Proof. by rewrite /up /is_root; case: (parent _). Qed.

Lemma passes_down p c : passes p -> down p c -> [/\ up c p, names_child p c & fits p c].
Proof. by case/and3P=> _ /forallP/(_ c)/implyP check _ /check/and3P. Qed.

Lemma passes_up c p : passes c -> up c p -> [/\ down p c, names_parent c p & fits p c].
Proof. by case/and3P=> _ _ /forallP/(_ p)/implyP check /check/and3P. Qed.

Lemma sensible_up c : sensible c -> ~~ is_root c -> exists p, up c p.
Proof.
case/and5P=> _ _ _ _; rewrite /is_root /up; case: (parent _) => //= name /andP[_].
by case: (find_parent c name) => // p; exists p.
Qed.

Lemma confirmed_forest : one_parent confirmed /\ acyclic confirmed.
Proof.
split.
  move=> p q c /and3P[pc /passes_down/(_ pc)[cp _ _] _] /and3P[qc /passes_down/(_ qc)[cq _ _] _].
  exact: tuple_names_one_parent cp cq.
apply: (@depth_acyclic _ _ (fun p => distance (tuple p))).
by move=> p c /and3P[pc /passes_down/(_ pc)[_ _ /and3P[_ _ /eqP->]] _].
Qed.

(** Induction on the distance: going up from anywhere ends at a process with no parent. *)
Lemma all_reached root : (forall p, passes p) -> (forall p, is_root p -> p = root) ->
  forall p, connect down root p.
Proof.
move=> pass only p; have [n] := ubnP (distance (tuple p)); elim: n p => // n IH c near.
have [/only-> //|] := boolP (is_root c).
case/and3P: (pass c) => /sensible_up find _ _ /find[p /(passes_up (pass c))[edge _]].
case/and3P=> _ _ /eqP step; apply: connect_trans (IH p _) (connect1 edge).
by rewrite -ltnS -step.
Qed.

(** If every process passes and only one has no parent, the tuples are one tree. *)
Theorem local_checks_imply_spanning_tree root :
  (forall p, passes p) -> (forall p, is_root p <-> p = root) ->
  size (members (tuple root)) = #|process| -> one_tree root.
Proof.
move=> pass only full; have reached := all_reached pass (fun p => proj1 (only p)).
have sense p : sensible p by case/and3P: (pass p).
have on_top : is_root root by apply/only.
have [named zero] : own (tuple root) = top (tuple root) /\ distance (tuple root) = 0.
  by case/and5P: (sense root) => _ _ _ _; rewrite (eqP on_top) => /andP[/eqP-> /eqP].
have shared p : perm_eq (members (tuple p)) (members (tuple root)) /\
                top (tuple p) = own (tuple root).
  move: p (reached p); apply: subtree_induction => // p c [list <-] /(passes_down (pass p))[_ _].
  by case/and3P=> /permPl<- /eqP->.
have same : confirmed =2 down by move=> p c; rewrite /confirmed !pass !andbT.
have [unique no_cycle] := confirmed_forest.
split=> //; try by move=> p; case: (shared p).
- split=> // [p q c|p c]; first by rewrite -!same; apply: unique.
  by rewrite -same -(eq_connect same); apply: no_cycle.
- by case/and5P: (sense root).
- by move=> p; rewrite -(perm_mem (proj1 (shared p))); case/and5P: (sense p).
- move=> p c /(passes_down (pass p))[cp _ /and3P[_ _ /eqP step]].
  by case: (passes_up (pass c) cp).
- by move=> p; case/and5P: (sense p).
- move=> p name listed; case/and5P: (sense p) => _ _ _ /allP/(_ _ listed) + _.
  case found: (find_child p name) => [c|] // _; exists c => //.
  have /(passes_down (pass p))[_ /allP/(_ _ listed) + _] : down p c.
    by apply/hasP; exists name; rewrite ?found.
  by rewrite found eqxx => /eqP.
Qed.

Lemma tree_edge_above root c : one_tree root -> c = root \/ exists p, down p c.
Proof. by move/shape/tree_spans/(_ c)/last_edge=> [|[p _]]; [left|right; exists p]. Qed.

Theorem spanning_tree_has_one_root root p : one_tree root -> is_root p <-> p = root.
Proof.
move=> tree; split=> [on_top|->]; last by case: (root_on_top tree).
have [//|[q /(edges_agree tree)[/up_not_root]]] := tree_edge_above p tree.
by rewrite on_top.
Qed.

(** No false alarm: in one tree, every process passes. *)
Theorem spanning_tree_passes_local_checks root :
  one_tree root -> (forall p, passes p) /\ forall p, size (members (tuple p)) = #|process|.
Proof.
move=> tree; split=> p; last by rewrite (perm_size (one_list tree p)) (list_full tree).
have fit q c : down q c -> fits q c.
  case/(edges_agree tree)=> _ _ step.
  by rewrite /fits (permPr (one_list tree c)) (one_list tree) !(one_root tree) step !eqxx.
have apart q c : down q c -> c != q.
  by move/(tree_acyclic (shape tree)); apply: contraNneq => ->.
have [on_top zero] := root_on_top tree.
apply/and3P; split.
- apply/and5P; split; rewrite ?(perm_uniq (one_list tree p)) ?(perm_mem (one_list tree p)).
  + exact: list_distinct.
  + exact: all_listed.
  + exact: (children_distinct tree).
  + apply/allP => name listed; have [c found _] := children_exist tree listed.
    by rewrite found; apply/apart/hasP; exists name; rewrite ?found.
  + have [->|[q edge]] := tree_edge_above p tree.
      by rewrite (eqP on_top) zero (one_root tree) eqxx.
    have [+ /eqP named ->] := edges_agree tree edge; rewrite /up named /= => /eqP-> /=.
    by rewrite eq_sym apart.
- apply/forall_inP => c edge; have [-> _ _] := edges_agree tree edge; rewrite fit // andbT.
  apply/allP => name /(children_exist tree)[d -> <-]; by apply/implyP => /eqP[->].
- apply/forall_inP => q above; have [at_root|[r edge]] := tree_edge_above p tree.
    by move/up_not_root: above; rewrite at_root on_top.
  have [also named _] := edges_agree tree edge.
  by rewrite (tuple_names_one_parent above also) edge named fit.
Qed.

(** The whole check. The root passes, the count over the processes that pass comes
    to all of them, and the root's list is as long: exactly if there is one tree. *)
Theorem tree_check_is_exact root :
  [/\ is_root root, passes root, reports confirmed addn_comoid (fun=> 1) root #|process| &
      size (members (tuple root)) = #|process|] <-> one_tree root.
Proof.
have [unique no_cycle] := confirmed_forest.
split=> [[on_top ok /(reports_subtree unique no_cycle) counted full]|tree].
  have reached p : connect confirmed root p.
    have /subset_cardP all : #|connect confirmed root| = #|process| by rewrite counted -sum1_card.
    by have := all (subset_predT _) p.
  apply: local_checks_imply_spanning_tree => // p.
    by case/last_edge: (reached p) => [->|[q _ /and3P[]]].
  split=> [|-> //]; case/last_edge: (reached p) => [//|[q _ /and3P[edge]]].
  by case/passes_down/(_ edge)=> /up_not_root/negbTE->.
have [pass full] := spanning_tree_passes_local_checks tree.
split=> //; first by case: (root_on_top tree).
apply/fold_up_spanning_tree; last by rewrite sum1_card.
split=> // p; rewrite (@eq_connect _ _ down); first exact: (tree_spans (shape tree)).
by move=> q c; rewrite /confirmed !pass !andbT.
Qed.

End Tuples.

(** ** The hypotheses can be met, and the count is needed *)

Definition by_name (_ name : bool) := Some name.
Definition both := [:: false; true].

Lemma forall_bool (holds : pred bool) : [forall b, holds b] = holds true && holds false.
Proof. by apply/forallP/andP => [all|[? ?] []]. Qed.

(** Two processes, of which [true] is the root. *)
Definition pair_tuple (p : bool) :=
  if p then SixTuple true both true None [:: false] 0
  else SixTuple false both true (Some true) [::] 1.

Example pair_is_one_tree : one_tree pair_tuple by_name by_name true.
Proof.
apply: local_checks_imply_spanning_tree; last by rewrite card_bool.
  by case; rewrite /passes !forall_bool.
by case.
Qed.

Example pair_is_counted :
  reports (confirmed pair_tuple by_name by_name) addn_comoid (fun=> 1) true 2.
Proof. by case/tree_check_is_exact: pair_is_one_tree; rewrite card_bool. Qed.

(** Two processes that each claim to be the root pass every local check. *)
Definition lone_tuple (p : bool) := SixTuple p both p None [::] 0.

Example local_checks_need_the_count :
  (forall p, passes lone_tuple by_name by_name p) /\
  forall root, ~ one_tree lone_tuple by_name by_name root.
Proof.
split; first by case; rewrite /passes !forall_bool.
by move=> root /one_root/(_ (~~ root)); case: root.
Qed.
