(** * The witness monoid

    Agreement folds digests into a witness: none, one digest, or mixed. A node
    with nothing to say answers [Silent], which is the unit, so it cannot hide a
    disagreement between the nodes above and below it. *)

From mathcomp Require Import all_ssreflect.
From Assent Require Import Fold.
Set Implicit Arguments.
Unset Strict Implicit.

Section Witness.
Variable digest : eqType.

Inductive witness := Silent | One of digest | Mixed.

Definition meet (a b : witness) :=
  match a, b with
  | Silent, other | other, Silent => other
  | One x, One y => if x == y then One x else Mixed
  | _, _ => Mixed
  end.

Theorem witness_unit : left_id Silent meet /\ right_id Silent meet.
Proof. by split; case. Qed.

Theorem witness_commutative : commutative meet.
Proof. by case=> [|x|] [|y|] //=; rewrite eq_sym; case: eqP => // ->. Qed.

Theorem witness_associative : associative meet.
Proof.
case=> [|x|] [|y|] [|z|] //=; try by case: eqP.
case: (x =P y) => [->|/eqP/negbTE apart] /=; case: (y =P z) => //= _; by rewrite ?eqxx ?apart.
Qed.

Theorem witness_idempotent : idempotent meet.
Proof. by case=> //= x; rewrite eqxx. Qed.

Canonical witness_monoid :=
  Monoid.Law witness_associative (proj1 witness_unit) (proj2 witness_unit).
Canonical witness_comoid := Monoid.ComLaw witness_commutative.

Variables (node : finType) (held : node -> option digest).

Definition testify p := if held p is Some d then One d else Silent.

(** What a witness says about the nodes that it was folded from. *)
Definition means (nodes : seq node) (total : witness) : Prop :=
  match total with
  | Silent => forall p, p \in nodes -> held p = None
  | One d => (exists p, held p = Some d) /\ forall p e, p \in nodes -> held p = Some e -> e = d
  | Mixed => exists p q d e, [/\ held p = Some d, held q = Some e & d != e]
  end.

Lemma fold_means nodes : means nodes (\big[meet/Silent]_(p <- nodes) testify p).
Proof.
elim: nodes => [|p nodes]; rewrite ?big_nil // big_cons /testify.
case: (\big[_/_]_(_ <- _) _) => [|d|]; case own: (held p) => [e|] //=.
- move=> quiet; split; first by exists p.
  by move=> q f /predU1P[->|/quiet->] //; rewrite own => -[].
- by move=> quiet q /predU1P[->|/quiet].
- case=> [[q other] alike]; case: eqP => [same|/eqP apart]; last by exists p, q, e, d.
  split; first by exists p.
  by move=> r f /predU1P[->|]; [rewrite own => -[]|rewrite same; apply: alike].
- case=> some alike; split=> // q f /predU1P[->|]; [by rewrite own|exact: alike].
Qed.

(** The root's witness is mixed exactly when two nodes hold different digests. It
    is [One d] only if some node holds [d] and none holds another, and silent only
    if no node holds any. *)
Theorem witness_meaning child root total :
  spanning_tree child root -> reports child witness_comoid testify root total ->
  means (enum node) total /\
  (total = Mixed <-> exists p q d e, [/\ held p = Some d, held q = Some e & d != e]).
Proof.
move=> tree /(fold_up_spanning_tree _ _ _ tree); rewrite -big_enum /= => folded.
have := fold_means (enum node); rewrite -folded => meant; split=> //.
split=> [mixed|[p [q [d [e [hp hq]]]]]]; first by rewrite mixed in meant.
case: (total) meant => //= [quiet|f [_ alike]]; first by rewrite quiet ?mem_enum in hp.
by rewrite (alike p d (mem_enum _ _) hp) (alike q e (mem_enum _ _) hq) eqxx.
Qed.

End Witness.

(** ** The hypotheses can be met: an undecided node between two that differ *)

Definition split_vote (p : 'I_3) : option nat := nth None [:: Some 7; None; Some 8] p.

Example silence_hides_nothing :
  reports (line 2) (witness_comoid nat_eqType) (testify split_vote) ord0 (Mixed nat_eqType).
Proof.
apply/(fold_up_spanning_tree _ _ _ (line_is_spanning_tree 2)).
by rewrite 3!big_ord_recl big_ord0.
Qed.
