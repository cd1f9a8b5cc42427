(** * What the Ivy models import

    First-order logic cannot count, multiply polynomials or do induction on depth.
    These are the facts of that kind, for the members of one view. Link.v derives
    from them, and from Tree.v, the very formulas that the Ivy models assume. *)

From mathcomp Require Import all_ssreflect all_algebra.
From Assent Require Import Fold Ring Products Tree.
Set Implicit Arguments.
Unset Strict Implicit.

Section Sets.
Variables (node : finType) (amount : Type) (nothing : amount).
Variables (combine : Monoid.com_law nothing) (term : node -> amount).

Theorem fold_of_one_node (nodes : pred node) p :
  (forall q, nodes q = (q == p)) -> fold combine term nodes = term p.
Proof. exact: big_pred1. Qed.

Theorem fold_of_disjoint_union (a b union : pred node) :
  (forall p, union p = a p || b p) -> (forall p, ~~ (a p && b p)) ->
  fold combine term union = combine (fold combine term a) (fold combine term b).
Proof.
move=> joined apart; rewrite /fold (bigID a) /=.
by congr (combine _ _); apply: eq_bigl => p; rewrite joined; case: (a p) (b p) (apart p) => -[].
Qed.

Theorem full_count_covers_all (nodes : pred node) :
  fold addn_comoid (fun=> 1) nodes = #|node| <-> forall p, nodes p.
Proof.
rewrite /fold sum1_card; split=> [/subset_cardP same p|all]; last exact: eq_card.
by have := same (subset_predT _) p.
Qed.

End Sets.

Section OneTree.
Variables (process : finType) (id : eqType) (tuple : process -> six_tuple id).
Variables (find_parent find_child : process -> id -> option process) (root : process).
Hypothesis tree : one_tree tuple find_parent find_child root.

(** Induction on depth. *)
Theorem closed_set_spans (nodes : pred process) start :
  is_root tuple start -> nodes start ->
  (forall p c, nodes p -> down tuple find_child p c -> nodes c) -> forall p, nodes p.
Proof.
move=> /(spanning_tree_has_one_root _ tree)-> first closed p.
exact: (@subtree_induction _ _ nodes _ first closed _ (tree_spans (shape tree) p)).
Qed.

(** Every process sorts the certified list in the same way, into [sorted]. *)
Variable sorted : seq id.
Hypothesis same_list : perm_eq sorted (members (tuple root)).

Definition ranks := [seq index (own (tuple p)) sorted | p <- enum process].

Lemma ranks_listed : all (fun rank => rank < #|process|) ranks.
Proof.
rewrite all_map -(list_full tree) -(perm_size same_list); apply/allP => p _ /=.
by rewrite index_mem (perm_mem same_list) (all_listed tree).
Qed.

Lemma ranks_counted : size ranks = #|process|.
Proof. by rewrite size_map -cardE. Qed.

Lemma ranks_unique : uniq ranks <-> injective (fun p => own (tuple p)).
Proof.
have listed p : own (tuple p) \in sorted by rewrite (perm_mem same_list) (all_listed tree).
split=> [/injectiveP unique p q same|unique]; first by apply: unique; rewrite /= same.
apply/injectiveP => p q /= same; apply: unique.
by rewrite -(nth_index (own (tuple p)) (listed p)) same nth_index.
Qed.

Variable modulus : nat.
Hypotheses (modulus_prime : prime modulus) (room : #|process| < modulus).

Let ids := in_field modulus ranks.
Let nexts := in_field modulus (successors #|process| ranks).

(** In a certified tree, ranks and successors are one multiset exactly when no two
    processes carry one ID. *)
Theorem successor_ring_in_tree : perm_eq ids nexts <-> injective (fun p => own (tuple p)).
Proof. by rewrite (ranks_in_field modulus_prime room ranks_listed ranks_counted) ranks_unique. Qed.

(** The products that the convergecast folds, at one point. *)
Definition product_of (element : nat -> nat) (x : 'F_modulus) :=
  (\prod_p (x - (element (index (own (tuple p)) sorted))%:R))%R.
Definition balanced x :=
  product_of (fun rank => rank) x == product_of (fun rank => rank.+1 %% #|process|) x.

Lemma balanced_agree : balanced =1 agree ids nexts.
Proof.
move=> x; rewrite /agree /product /ids /nexts /in_field /successors /ranks -!map_comp.
by congr (_ == _); rewrite [RHS]big_map -enumT [RHS]big_enum.
Qed.

(** Equal multisets balance at any points. Unequal ones do not at the points 0 to n. *)
Theorem products_compare_multisets :
  (perm_eq ids nexts -> forall x, balanced x) /\
  (all balanced (in_field modulus (iota 0 #|process|.+1)) -> perm_eq ids nexts).
Proof.
split=> [same x|]; first by rewrite balanced_agree equal_multisets_equal_products.
rewrite (eq_all balanced_agree) (ranks_in_field modulus_prime room ranks_listed ranks_counted).
by rewrite (unique_ids_at_all_points modulus_prime room ranks_listed ranks_counted).
Qed.

End OneTree.

(** ** Rejects

    If each counted reject is of a counted proposal, there are as many just when every proposal has one. *)
Theorem count_shows_failure (attempt : finType) (proposed rejected : {set attempt}) :
  (proposed \subset rejected -> #|proposed| <= #|rejected|) /\
  (rejected \subset proposed -> #|proposed| <= #|rejected| -> proposed \subset rejected).
Proof.
split=> [|within enough]; first exact: subset_leq_card.
by have /eqP-> : rejected == proposed by rewrite eqEcard within.
Qed.

(** ** The hypotheses can be met *)

Example a_reject_without_its_proposal_misleads :
  #|[set true]| <= #|[set false]| /\ ~~ ([set true] \subset [set false]).
Proof. by rewrite !cards1 sub1set inE. Qed.

Example two_halves_add_up :
  fold addn_comoid (fun _ : bool => 1) predT = 1 + 1.
Proof.
rewrite (@fold_of_disjoint_union _ _ _ _ _ (pred1 true) (pred1 false)); try by case.
by rewrite (@fold_of_one_node _ _ _ _ _ _ true) // (@fold_of_one_node _ _ _ _ _ _ false).
Qed.

Example pair_is_spanned (nodes : pred bool) :
  nodes true -> (forall p c, nodes p -> down pair_tuple by_name p c -> nodes c) -> nodes false.
Proof. by move=> first step; apply: (closed_set_spans pair_is_one_tree _ first step). Qed.

Example pair_balances (x : 'F_3) : balanced pair_tuple both x.
Proof.
have room : #|{: bool}| < 3 by rewrite card_bool.
apply: (proj1 (products_compare_multisets pair_is_one_tree (perm_refl both) _ room)) => //.
by apply/(successor_ring_in_tree pair_is_one_tree (perm_refl both) _ room) => // -[] [].
Qed.
