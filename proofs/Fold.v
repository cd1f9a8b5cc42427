(** * A fold up a spanning tree is the fold over all nodes

    This is why one convergecast can carry every check: whatever the commutative
    monoid, the shape of the tree and the order in which children report, the
    root ends up with the same total. *)

From mathcomp Require Import all_ssreflect.
Set Implicit Arguments.
Unset Strict Implicit.

Section Graphs.
Variables (node : finType) (child : rel node).

(** [child p c] is an edge from [p] down to [c], so [connect child p] is the
    subtree of [p]. *)
Definition one_parent := forall p q c, child p c -> child q c -> p = q.
Definition acyclic := forall p c, child p c -> ~~ connect child c p.

Record spanning_tree (root : node) : Prop := SpanningTree {
  tree_one_parent : one_parent;
  tree_acyclic : acyclic;
  tree_spans : forall p, connect child root p }.

Lemma first_edge p q :
  connect child p q -> q = p \/ exists2 c, child p c & connect child c q.
Proof.
case/connectP=> [[|c rest]] /=; first by left.
by case/andP=> edge walk ->; right; exists c => //; apply/connectP; exists rest.
Qed.

Lemma subtree_induction (inside : node -> Prop) root :
  inside root -> (forall p c, inside p -> child p c -> inside c) ->
  forall p, connect child root p -> inside p.
Proof.
move=> start step p /connectP[walk + ->].
by elim: walk root start => //= c walk IH q start /andP[/(step _ _ start)/IH].
Qed.

Lemma last_edge p q :
  connect child p q -> q = p \/ exists2 r, connect child p r & child r q.
Proof.
move: q; apply: subtree_induction; first by left.
move=> r q [->|[s above edge]] last; right; first by exists p.
by exists r => //; apply: connect_trans above (connect1 edge).
Qed.

Lemma depth_acyclic (depth : node -> nat) :
  (forall p c, child p c -> depth p < depth c) -> acyclic.
Proof.
move=> deeper p c /deeper; apply: contraTN; rewrite -leqNgt; move: p.
by apply: subtree_induction => // q r above /deeper/ltnW; apply: leq_trans.
Qed.

Hypotheses (unique : one_parent) (no_cycle : acyclic).

Lemma ancestors_in_line a b q :
  connect child a q -> connect child b q -> connect child a b \/ connect child b a.
Proof.
move=> below; have := below; move: q below.
apply: subtree_induction; first by right.
move=> p c IH edge below_a /last_edge[<-|[r below_b /(unique edge) same]]; first by left.
case/last_edge: below_a => [<-|[s below_a /(unique edge) also]].
  by right; apply: connect_trans below_b _; rewrite -same connect1.
by apply: IH; [rewrite also|rewrite same].
Qed.

Lemma siblings_disjoint p a b q :
  child p a -> child p b -> connect child a q -> connect child b q -> a = b.
Proof.
suff apart c d : child p c -> child p d -> connect child c d -> d = c.
  move=> pa pb aq /(ancestors_in_line aq)[ab|ba]; first by rewrite (apart a b).
  exact: apart.
move=> pc pd /last_edge[//|[r above /(unique pd) same]].
by case/negP: (no_cycle pc); rewrite same.
Qed.

End Graphs.

Section Folds.
Variables (node : finType) (child : rel node).
Variables (summary : Type) (nothing : summary) (combine : Monoid.com_law nothing).
Variable answer : node -> summary.

(** [reports p total]: [p] may report [total]. It starts from its own answer and
    folds in one report from each child, in any order. *)
Inductive reports : node -> summary -> Prop :=
  Reports p (order : seq node) (report : node -> summary) of
    perm_eq order (enum (child p)) & (forall c, child p c -> reports c (report c)) :
    reports p (foldl combine (answer p) (map report order)).

Definition fold (nodes : pred node) := \big[combine/nothing]_(p | nodes p) answer p.

Lemma foldl_big start (report : node -> summary) order :
  foldl combine start (map report order) =
  combine start (\big[combine/nothing]_(c <- order) report c).
Proof.
elim: order start => [|c order IH] start /=; first by rewrite big_nil Monoid.mulm1.
by rewrite IH big_cons Monoid.mulmA.
Qed.

Lemma fold_subtree p : one_parent child -> acyclic child ->
  fold (connect child p) =
  combine (answer p) (\big[combine/nothing]_(c | child p c) fold (connect child c)).
Proof.
move=> unique no_cycle; rewrite /fold (bigD1 p) //=; congr (combine _ _).
rewrite (exchange_big_dep (fun q => connect child p q && (q != p))) /=; last first.
  move=> c q edge below; rewrite (connect_trans (connect1 edge)) //=.
  by apply: contraNneq (no_cycle _ _ edge) => <-.
apply: eq_bigr => q /andP[/first_edge[->|[c edge below]]]; first by rewrite eqxx.
move=> _; rewrite (big_pred1 c) // => d /=; apply/andP/eqP => [[pd dq]|->] //.
exact: (siblings_disjoint unique no_cycle pd edge dq below).
Qed.

Lemma reports_subtree p total : one_parent child -> acyclic child ->
  reports p total -> total = fold (connect child p).
Proof.
move=> unique no_cycle; elim=> {total} {}p order report shuffled _ IH.
rewrite foldl_big (perm_big _ shuffled) big_enum fold_subtree //=.
by congr (combine _ _); apply: eq_bigr.
Qed.

Lemma subtree_reports p : one_parent child -> acyclic child ->
  reports p (fold (connect child p)).
Proof.
move=> unique no_cycle; have [n] := ubnP #|connect child p|.
elim: n p => // n IH p small.
rewrite fold_subtree // -big_enum -foldl_big; apply: Reports => // c edge.
apply: IH; rewrite -ltnS; apply: leq_trans small; apply/proper_card/properP; split.
  by apply/subsetP => q; apply: connect_trans (connect1 edge).
by exists p; [apply: connect0|apply: no_cycle].
Qed.

(** The root can report the fold over all nodes, and can report nothing else. *)
Theorem fold_up_spanning_tree root total :
  spanning_tree child root ->
  reports root total <-> total = \big[combine/nothing]_p answer p.
Proof.
case=> unique no_cycle spans.
have <- : fold (connect child root) = \big[combine/nothing]_p answer p by apply: eq_bigl.
by split=> [|->]; [apply: reports_subtree|apply: subtree_reports].
Qed.

End Folds.

(** ** The hypotheses can be met *)

(** A line of any length: 0, 1, 2 and so on. *)
Definition line n : rel 'I_n.+1 := fun p c => c == p.+1 :> nat.
Arguments line : clear implicits.

Example line_is_spanning_tree n : spanning_tree (line n) ord0.
Proof.
split.
- by move=> p q c /eqP edge /eqP; rewrite edge => -[/val_inj].
- by apply: (@depth_acyclic _ _ val) => p c /eqP /= ->.
- case; elim=> [|k IH] bound; first by apply/eq_connect0/val_inj.
  by apply: connect_trans (IH (ltnW bound)) (connect1 _); rewrite /line.
Qed.

Example line_counts_itself n : reports (line n) addn_comoid (fun=> 1) ord0 n.+1.
Proof.
by apply/(fold_up_spanning_tree _ _ _ (line_is_spanning_tree n)); rewrite sum1_card card_ord.
Qed.
