(** * What the Ivy models assume is true

    Assumed.v is generated from the Ivy files, with a statement for each name of an
    [axiom] or an [assume]. This file proves them, under the meanings of Meaning.v. *)

From mathcomp Require Import all_ssreflect all_algebra.
From Assent Require Import Fold Products Tree Imports Meaning.
From Assent Require Assumed.
Set Implicit Arguments.
Unset Strict Implicit.

(** ** Orders *)

Theorem numbers_are_ordered : Assumed.numbers_are_ordered.
Proof. by move=> w a b c; split=> [|[]]; [rewrite /ivy_number_less ltnn|apply: ltn_trans]. Qed.

Theorem slots_are_ordered : Assumed.slots_are_ordered.
Proof.
move=> w a b c; split; first exact: (@numbers_are_ordered w a b c).
by rewrite /ivy_slot_less; case: (ltngtP a b); auto.
Qed.

(** ** Sets and records can be made *)

Theorem nodeset_exists : Assumed.nodeset_exists.
Proof. by move=> w covers tag n round; exists (covers (tag n) (round n) n). Qed.

Definition with_amount w (total : amount w) (nodes : node w -> bool) :=
  Summary total nodes (fun=> False) (fun _ _ _ => False) (fun=> False) (fun _ _ => False) (fun=> False).

Theorem amount_exists : Assumed.amount_exists.
Proof.
split=> w.
  by move=> f n; exists (with_amount (f n) (fun m => m == n)) => m; split=> //; split=> /eqP.
move=> a b; exists (with_amount (plus (amount_of a) (amount_of b)) (fun m => sources a m || sources b m)).
by move=> m; split=> //; split=> /orP.
Qed.

(** Each field is defined by an equivalence, from which Coq reads it off. *)
Theorem summary_exists : Assumed.summary_exists.
Proof.
split=> w; intros; eexists (Summary (number w 0) (fun=> false) _ _ _ _ _); intros;
  cbv [ivy_shows ivy_says ivy_cut ivy_brought ivy_pending]; cbn [shows says cut brought pending];
  by repeat apply: (@conj _ (_ <-> _)); apply iff_refl.
Qed.

(** ** The tree *)

Section View.
Variables (w : world) (v : view w).
Notation tuple := (tuple_of v).

Lemma on_nodeE (holds : pred (process v)) (p : process v) : on_node holds (val p) <-> holds p.
Proof. by split=> [[q /val_inj->]|]; last exists p. Qed.

Lemma on_edgeE (holds : rel (process v)) (p q : process v) : on_edge holds (val p) (val q) <-> holds p q.
Proof. by split=> [[a [b [/val_inj-> /val_inj->]]]|]; last exists p, q. Qed.

Lemma inside n : member v n -> exists p : process v, n = val p.
Proof. by move=> is_member; exists (exist _ n is_member). Qed.

Lemma sortedP (a b : seq nat) : reflect (sort leq a = sort leq b) (perm_eq a b).
Proof. exact: (perm_sortP leq_total leq_trans anti_leq). Qed.

Lemma number_inj : injective (number w).
Proof. by move=> a b []. Qed.

Lemma well_namedE (p c : process v) : well_named v (val p) (val c) = names_child tuple (child_of v) p c.
Proof.
apply/forallP/idP => [/(_ p)/forallP/(_ c)|named a]; first by rewrite !eqxx.
by apply/forallP => b; apply/implyP => /eqP/val_inj->; apply/implyP => /eqP/val_inj->.
Qed.

(** The two definitions of tree.ivy, which the statements spell out. *)
Definition child_agrees n c :=
  ((((ivy_child v n c /\ ivy_parent v c n) /\ ivy_child_name v n c = own (card_of v c)) /\
    ivy_members w (card_of v n) = ivy_members w (card_of v c)) /\ top (card_of v n) = top (card_of v c)) /\
  distance (card_of v c) = (distance (card_of v n)).+1.
Definition parent_agrees n p :=
  ((((ivy_parent v n p /\ ivy_child v p n) /\ ivy_parent_name v n = own (card_of v p)) /\
    ivy_members w (card_of v p) = ivy_members w (card_of v n)) /\ top (card_of v p) = top (card_of v n)) /\
  distance (card_of v n) = (distance (card_of v p)).+1.

Lemma child_agreesE (p c : process v) : child_agrees (val p) (val c) <->
  [&& down tuple (child_of v) p c, up tuple (parent_of v) c p, names_child tuple (child_of v) p c & fits tuple p c].
Proof.
rewrite /child_agrees /ivy_child_name well_namedE; split.
  case=> [[[[[/on_edgeE-> /on_edgeE->] name] /sortedP list] root] step].
  rewrite /fits /tuple_of list root step !eqxx !andbT /=.
  by move: name; case: (names_child _ _ _ _) => // /esym/n_Sn.
by case/and4P=> /on_edgeE ? /on_edgeE ? -> /and3P[/sortedP ? /eqP ? /eqP ?]; do !split.
Qed.

Lemma parent_agreesE (c p : process v) : parent_agrees (val c) (val p) <->
  [&& up tuple (parent_of v) c p, down tuple (child_of v) p c, names_parent tuple c p & fits tuple p c].
Proof.
rewrite /parent_agrees /ivy_parent_name; split.
  case=> [[[[[/on_edgeE above /on_edgeE->] name] /sortedP list] root] step].
  rewrite above /fits /tuple_of list root step !eqxx !andbT /=.
  by move: above name; rewrite /up /names_parent /tuple_of /=; case: (parent _) => //= x _ ->.
case/and4P=> /on_edgeE ? /on_edgeE ? /eqP name /and3P[/sortedP ? /eqP ? /eqP ?]; do !split=> //.
by move: name; rewrite /tuple_of /= => ->.
Qed.

End View.

Theorem tuple_names_one_parent : Assumed.tuple_names_one_parent.
Proof.
move=> w v n a b [[c [p [<- <- cp]]] [d [q [/val_inj-> <- cq]]]].
by rewrite (Tree.tuple_names_one_parent cp cq).
Qed.

Theorem spanning_tree_has_one_root : Assumed.spanning_tree_has_one_root.
Proof.
move=> w v a b [[[[[root tree] _] _] [p <- /(Tree.spanning_tree_has_one_root _ tree)->]]].
by case=> q <- /(Tree.spanning_tree_has_one_root _ tree)->.
Qed.

Theorem closed_set_spans : Assumed.closed_set_spans.
Proof.
move=> w v n nodes [[[[[root tree] _] [p <- on_top]] first] step] m /inside[q ->].
apply: (@Imports.closed_set_spans _ _ _ _ _ _ tree (fun x => nodes (val x)) p on_top first) => a b held edge.
by apply: (step (val a)); split=> //; apply/on_edgeE.
Qed.

Theorem spanning_tree_passes_local_checks : Assumed.spanning_tree_passes_local_checks.
Proof.
move=> w v n m [[root /Tree.spanning_tree_passes_local_checks[pass full]] /inside[p ->]].
split; first split; first split.
- by apply/on_nodeE; case/and3P: (pass p).
- by rewrite /ivy_length size_sort (full p).
- case=> a [q [/val_inj-> <- edge]]; apply/(child_agreesE p q); rewrite edge.
  by have [-> -> ->] := passes_down (pass p) edge.
- case=> a [q [/val_inj-> <- edge]]; apply/(parent_agreesE p q); rewrite edge.
  by have [-> -> ->] := passes_up (pass p) edge.
Qed.

Theorem local_checks_imply_spanning_tree : Assumed.local_checks_imply_spanning_tree.
Proof.
move=> w v n [[/inside[root ->] /number_inj full] all]; exists root.
have each (p q : process v) := all (val p) (val q) (valP p).
apply: Tree.local_checks_imply_spanning_tree => [p|p|]; last by rewrite -full size_sort.
  apply/and3P; split; first by have [[[/on_nodeE]]] := each p p.
    by apply/forall_inP => q /on_edgeE edge; have [[_ /(_ edge)/(child_agreesE p q)/andP[]]] := each p q.
  by apply/forall_inP => q /on_edgeE edge; have [_ /(_ edge)/(parent_agreesE p q)/andP[]] := each p q.
have [[[_ same] _] _] := each p p.
by split=> [/on_nodeE/same/val_inj //|at_root]; apply/on_nodeE/same; rewrite at_root.
Qed.

(** ** Sums and products *)

Section Amounts.
Variable w : world.

Lemma plusA : associative (@plus w).
Proof. by move=> a b c; congr Amount; rewrite /= ?addnA //; apply/ffunP => x; rewrite !ffunE GRing.mulrA. Qed.

Lemma plusC : commutative (@plus w).
Proof. by move=> a b; congr Amount; first exact: addnC; apply/ffunP => x; rewrite !ffunE GRing.mulrC. Qed.

Lemma plus0 : left_id (number w 0) (@plus w).
Proof. by case=> n a b; congr Amount; apply/ffunP => x; rewrite !ffunE GRing.mul1r. Qed.

Lemma plus0r : right_id (number w 0) (@plus w).
Proof. by move=> a; rewrite plusC plus0. Qed.

Definition amounts := @Monoid.ComLaw _ _ (Monoid.Law plusA plus0 plus0r) plusC.

Lemma over_ones nodes : ivy_over (@ivy_ones w) nodes = number w #|(nodes : pred _)|.
Proof.
rewrite -sum1_card; symmetry; apply: (big_morph (number w)) => // a b.
by congr Amount; apply/ffunP => x; rewrite !ffunE GRing.mul1r.
Qed.

Lemma over_field (field : amount w -> {ffun point w -> point w}) family nodes x :
  field = @of_ranks w \/ field = @of_successors w ->
  field (ivy_over family nodes) x = (\prod_(n | nodes n) field (family n) x)%R.
Proof. by move=> which; apply: (big_morph (field^~ x)) => [a b|]; case: which => ->; rewrite /= ffunE. Qed.

End Amounts.

Theorem fold_of_one_node : Assumed.fold_of_one_node.
Proof.
move=> w total n f only; apply: (@Imports.fold_of_one_node _ _ _ (amounts w)) => m.
by apply/idP/eqP => /only.
Qed.

Theorem fold_of_disjoint_union : Assumed.fold_of_disjoint_union.
Proof.
move=> w total a b [joined apart] f; apply: (@Imports.fold_of_disjoint_union _ _ _ (amounts w)) => n.
  by apply/idP/orP => /joined.
by apply/negP => /andP/apart.
Qed.

Theorem full_count_covers_all : Assumed.full_count_covers_all.
Proof.
move=> w nodes v within; rewrite over_ones /ivy_size card_sig.
have part : (nodes : pred _) \subset [pred n | member v n] by apply/subsetP.
split=> [/number_inj/subset_cardP/(_ part) same n|all]; first by have := same n; rewrite !unfold_in /ivy_has /= => ->.
by congr number; apply: eq_card => n; apply/idP/idP => [/within|/all].
Qed.

(** ** Algorithm 1 *)

Section Ranks.
Variables (w : world) (v : view w) (root : process v).
Hypothesis tree : one_tree (tuple_of v) (parent_of v) (child_of v) root.

Definition sorted_list := sort leq (members (tuple_of v root)).

Lemma sorted_same : perm_eq sorted_list (members (tuple_of v root)).
Proof. by rewrite perm_sort. Qed.

Lemma view_room : #|process v| < modulus w.
Proof. by apply: leq_ltn_trans (room w); rewrite card_sig max_card. Qed.

Lemma rank_ofE (p : process v) : rank_of v (val p) = index (own (tuple_of v p)) sorted_list.
Proof. by congr index; apply/sortedP/(one_list tree). Qed.

Lemma same_multisetE : ivy_same_multiset v =
  perm_eq (in_field (modulus w) (ranks (tuple_of v) sorted_list))
          (in_field (modulus w) (successors #|process v| (ranks (tuple_of v) sorted_list))).
Proof.
congr (is_true (perm_eq (in_field _ _) (in_field _ _))); first exact: eq_map rank_ofE _.
by rewrite /successors /ranks -[RHS]map_comp; apply: eq_map => p; rewrite /successor_of rank_ofE.
Qed.

Variables (q : query w) (nodes : ivy_nodeset w).
Hypothesis whole : forall n, nodes n <-> member v n.

Lemma product_of_factors (element : nat -> nat) x :
  (\prod_(n | nodes n) factor v q (element (rank_of v n)) x)%R =
  if x \in points v q then product_of (tuple_of v) sorted_list element x else 1%R.
Proof.
case: ifP => named; last by apply: big1 => n _; rewrite ffunE named.
rewrite (eq_bigl (mem (member v))) => [|n]; last by apply/idP/idP => /whole.
rewrite (reindex_omap (val : process v -> _) insub) => [|n is_member]; last by rewrite insubT.
by apply: eq_big => [p|p _]; [rewrite valK eqxx andbT; apply: (valP p)|rewrite ffunE named rank_ofE].
Qed.

Lemma balancedE :
  ivy_balanced (ivy_over (ivy_factors v q) nodes) <->
  all (fun x => balanced (tuple_of v) sorted_list x) (points v q).
Proof.
set total := ivy_over _ _.
have at_point x :
    (of_ranks total x == of_successors total x) = (x \in points v q) ==> balanced (tuple_of v) sorted_list x.
  rewrite !over_field; [|by right|by left].
  rewrite (product_of_factors id) (product_of_factors (fun rank => rank.+1 %% #|process v|)).
  by case: ifP; rewrite ?eqxx.
split=> [same|/allP each]; first by apply/allP => x; apply/implyP; rewrite -at_point same.
by apply/ffunP => x; apply/eqP; rewrite at_point; apply/implyP/each.
Qed.

End Ranks.

Theorem products_compare_multisets : Assumed.products_compare_multisets.
Proof.
move=> w v nodes q [[root tree] whole]; rewrite (same_multisetE tree).
have [equal unequal] := Imports.products_compare_multisets tree (sorted_same root) (modulus_prime w) (view_room v).
split=> [/equal each|[all /(balancedE tree q whole)]]; last by rewrite /points all.
by apply/(balancedE tree q whole)/allP.
Qed.

Theorem successor_ring_in_tree : Assumed.successor_ring_in_tree.
Proof.
move=> w v [root tree]; rewrite (same_multisetE tree).
apply: iff_trans (Imports.successor_ring_in_tree tree (sorted_same root) (modulus_prime w) (view_room v)) _.
split=> [unique a b [[/inside[p ->] /inside[r ->]] /(unique p r)->] //|unique p r same].
by apply/val_inj/unique; do !split=> //; apply: valP.
Qed.
