(** * Comparing multisets by products

    A multiset of field elements is the set of roots of a polynomial, and the
    value of that polynomial at a point is a product that can be folded up a tree. *)

From mathcomp Require Import all_ssreflect all_algebra.
From Assent Require Import Ring.
Set Implicit Arguments.
Unset Strict Implicit.
Import GRing.Theory.
Local Open Scope ring_scope.

Section AnyField.
Variable F : fieldType.
Implicit Types (a b points : seq F) (x : F).

Definition product a x := \prod_(element <- a) (x - element).
Definition agree a b x := product a x == product b x.

Let polynomial a := \prod_(element <- a) ('X - element%:P).

Lemma polynomial_at a x : (polynomial a).[x] = product a x.
Proof. by rewrite horner_prod; apply: eq_bigr => element _; rewrite hornerXsubC. Qed.

Lemma polynomial_injective a b : polynomial a = polynomial b -> perm_eq a b.
Proof.
elim: a b => [|x a IH] b same.
  by have := size_prod_XsubC b id; rewrite -/(polynomial b) -same size_prod_XsubC; case: (b).
have /perm_to_rem moved : x \in b.
  by rewrite -root_prod_XsubC -/(polynomial b) -same root_prod_XsubC mem_head.
rewrite (permPr moved) perm_cons; apply: IH; apply: (mulfI (negbT (polyXsubC_eq0 x))).
by move: same; rewrite /polynomial (perm_big _ moved) !big_cons.
Qed.

Lemma few_agreements n a b points :
  (size a <= n)%N -> (size b <= n)%N -> ~~ perm_eq a b ->
  uniq points -> all (agree a b) points -> (size points <= n)%N.
Proof.
move=> small_a small_b differ distinct agreed.
have nonzero : polynomial a - polynomial b != 0.
  by rewrite subr_eq0; apply: contraNneq differ; apply: polynomial_injective.
rewrite -ltnS; apply: leq_trans (max_poly_roots nonzero _ distinct) _.
  by apply: sub_all agreed => x; rewrite rootE hornerD hornerN !polynomial_at subr_eq0.
apply: leq_trans (size_add _ _) _.
by rewrite size_opp !size_prod_XsubC geq_max !ltnS small_a.
Qed.

(** Equal multisets never raise an alarm, at any point. *)
Theorem equal_multisets_equal_products a b x : perm_eq a b -> agree a b x.
Proof. by move=> same; apply/eqP/perm_big. Qed.

(** Multisets of at most n elements that agree at n+1 points are equal. *)
Theorem equal_products_equal_multisets n a b points :
  (size a <= n)%N -> (size b <= n)%N -> uniq points -> (n < size points)%N ->
  all (agree a b) points -> perm_eq a b.
Proof.
move=> small_a small_b distinct enough agreed; apply: contraTT enough => differ.
by rewrite -leqNgt (few_agreements small_a small_b).
Qed.

End AnyField.

(** Of all ways to draw k points, at most n^k miss a difference. So k independent,
    uniform points miss it with probability at most (n / |F|)^k. *)
Theorem random_points_error_bound (F : finFieldType) n k (a b : seq F) :
  (size a <= n)%N -> (size b <= n)%N -> ~~ perm_eq a b ->
  (#|[set draw : {ffun 'I_k -> F} | [forall i, agree a b (draw i)]]| <= n ^ k)%N /\
  #|{ffun 'I_k -> F}| = (#|F| ^ k)%N.
Proof.
move=> small_a small_b differ; split; last by rewrite card_ffun card_ord.
rewrite (@eq_card _ _ (ffun_on (agree a b))); last first.
  by move=> draw; rewrite inE; apply/forallP/ffun_onP.
rewrite card_ffun_on card_ord; case: k => // k; rewrite leq_exp2r // cardE.
apply: (few_agreements small_a small_b differ); first exact: enum_uniq.
by apply/allP => x; rewrite mem_enum.
Qed.

(** ** Algorithm 1, on ranks, in the integers modulo a prime above n *)

Section AlgorithmOne.
Variables (p n : nat) (ranks : seq nat).
Hypotheses (p_prime : prime p) (room : (n < p)%N).
Hypotheses (listed : all (fun rank => rank < n)%N ranks) (counted : size ranks = n).

Definition in_field (numbers : seq nat) : seq 'F_p := [seq i%:R | i <- numbers].
Definition successors := [seq (rank.+1 %% n)%N | rank <- ranks].

Lemma in_field_back numbers :
  all (fun i => i <= n)%N numbers -> map (@nat_of_ord _) (in_field numbers) = numbers.
Proof.
move/allP=> bound; rewrite -map_comp; apply: map_id_in => i /bound small /=.
by rewrite val_Fp_nat // modn_small // (leq_ltn_trans small).
Qed.

Lemma ranks_in_field : perm_eq (in_field ranks) (in_field successors) = uniq ranks.
Proof.
rewrite -(successor_ring_of_ranks listed counted); apply/idP/idP; last exact: perm_map.
move/(perm_map (@nat_of_ord _)); rewrite !in_field_back // ?all_map.
  by apply: sub_all listed => rank bound /=; rewrite ltnW // ltn_pmod // (leq_trans _ bound).
by apply: sub_all listed => rank /ltnW.
Qed.

(** At the points 0 to n the products agree exactly when the ranks are unique. *)
Theorem unique_ids_at_all_points :
  all (agree (in_field ranks) (in_field successors)) (in_field (iota 0 n.+1)) = uniq ranks.
Proof.
rewrite -ranks_in_field; apply/idP/idP => [|same]; last first.
  by apply/allP => x _; apply: equal_multisets_equal_products.
apply: (@equal_products_equal_multisets _ n); rewrite ?size_map ?counted ?size_iota //.
apply: (@map_uniq _ _ (@nat_of_ord _)); rewrite in_field_back ?iota_uniq //.
by apply/allP => i; rewrite mem_iota.
Qed.

(** At k random points, at most n^k of the p^k draws let a repeated rank pass. *)
Theorem unique_ids_at_random_points k : ~~ uniq ranks ->
  (#|[set draw : {ffun 'I_k -> 'F_p} |
      [forall i, agree (in_field ranks) (in_field successors) (draw i)]]| <= n ^ k)%N /\
  #|{ffun 'I_k -> 'F_p}| = (p ^ k)%N.
Proof.
rewrite -ranks_in_field -[in (p ^ k)%N](card_Fp p_prime).
by apply: random_points_error_bound; rewrite !size_map counted.
Qed.

End AlgorithmOne.

(** ** The hypotheses can be met, with either outcome *)

Example products_accept :
  all (agree (in_field 5 [:: 2; 0; 1]%N) (in_field 5 (successors 3 [:: 2; 0; 1]%N)))
      (in_field 5 (iota 0 4)).
Proof. by rewrite unique_ids_at_all_points. Qed.

Example products_reject :
  ~~ all (agree (in_field 5 [:: 2; 0; 2]%N) (in_field 5 (successors 3 [:: 2; 0; 2]%N)))
         (in_field 5 (iota 0 4)).
Proof. by rewrite unique_ids_at_all_points. Qed.

Example products_find_equal_multisets : perm_eq (in_field 5 [:: 1; 2]%N) (in_field 5 [:: 2; 1]%N).
Proof.
apply: (@equal_products_equal_multisets _ 2 _ _ (in_field 5 (iota 0 3))) => //.
by apply/allP => x _; apply: equal_multisets_equal_products.
Qed.

Example two_points_miss_at_most_nine_times :
  (#|[set draw : {ffun 'I_2 -> 'F_7} |
      [forall i, agree (in_field 7 [:: 2; 0; 2]) (in_field 7 (successors 3 [:: 2; 0; 2]))
                       (draw i)]]| <= 3 ^ 2)%N.
Proof. by case: (@unique_ids_at_random_points 7 3 [:: 2; 0; 2]%N _ _ _ _ 2). Qed.

(** A draw can miss: these multisets differ, and both products vanish at 1. *)
Example one_point_can_miss : agree (in_field 5 [:: 1; 2]%N) (in_field 5 [:: 1; 3]%N) 1.
Proof. by rewrite /agree /product !big_cons !big_nil. Qed.
