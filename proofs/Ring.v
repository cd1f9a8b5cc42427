(** * The successor ring

    Algorithm 1 reduces "the IDs are unique" to "the IDs and their successors are
    the same multiset". The paper states that without a condition. It needs one:
    there are as many processes as the list has members. *)

From mathcomp Require Import all_ssreflect.
Set Implicit Arguments.
Unset Strict Implicit.

(** [next members id] follows [id] in the list, and the first follows the last. *)
Theorem successor_ring (id : eqType) (members ids : seq id) :
  uniq members -> {subset ids <= members} -> size ids = size members ->
  perm_eq ids (map (next members) ids) = uniq ids.
Proof.
move=> distinct listed counted; apply/idP/idP => [same|unique].
- apply: (leq_size_uniq distinct); last by rewrite counted.
  have closed x : x \in ids -> next members x \in ids.
    by move=> held; rewrite (perm_mem same) map_f.
  case: ids listed counted closed {same} => [_ /esym/size0nil-> //|first rest].
  set ids := first :: rest => listed _ closed.
  have held : first \in ids := mem_head _ _.
  have [turn others rotated] := rot_to (listed _ held).
  move: (cycle_next distinct); rewrite -(rot_cycle turn) rotated /= rcons_path.
  case/andP=> walk _ x; rewrite -(mem_rot turn) rotated; move: x; apply/allP.
  elim: others (first) held walk {rotated} => [|y others IH] x held /=; rewrite held //.
  by case/andP=> /eqP step; apply: IH; rewrite -step closed.
- have [_ all] := uniq_min_size unique listed (eq_leq (esym counted)).
  apply: uniq_perm => //; first by rewrite (map_inj_uniq (can_inj (prev_next distinct))).
  move=> x; rewrite -{2}(next_prev distinct x) (mem_map (can_inj (prev_next distinct))).
  by rewrite !all mem_prev.
Qed.

(** Without the count, four processes can go twice round a ring of two. *)
Theorem successor_ring_needs_count :
  exists members ids : seq nat,
    [/\ uniq members, {subset ids <= members},
        perm_eq ids (map (next members) ids) & ~~ uniq ids].
Proof. by exists [:: 1; 2], [:: 1; 2; 1; 2]; split=> //; apply/allP. Qed.

(** The agents use ranks in the certified list, where the successor is plain. *)
Lemma next_rank n rank : rank < n -> next (iota 0 n) rank = rank.+1 %% n.
Proof.
move=> bound; rewrite next_nth mem_iota bound.
have -> : index rank (iota 0 n) = rank.
  by rewrite -{1}[rank](@nth_iota 0 0 n) // index_uniq ?size_iota ?iota_uniq.
case: n bound => // n /=; rewrite ltnS leq_eqVlt => /predU1P[->|less].
  by rewrite modnn nth_default ?size_iota.
by rewrite nth_iota // modn_small.
Qed.

Theorem successor_ring_of_ranks n (ranks : seq nat) :
  all (fun rank => rank < n) ranks -> size ranks = n ->
  perm_eq ranks [seq rank.+1 %% n | rank <- ranks] = uniq ranks.
Proof.
move=> /allP bound counted.
rewrite -(@successor_ring _ (iota 0 n)) ?iota_uniq ?size_iota //.
  by congr perm_eq; apply/eq_in_map => rank /bound/next_rank.
by move=> rank /bound; rewrite mem_iota.
Qed.

(** ** The hypotheses can be met, with either outcome *)

Example ring_accepts : perm_eq [:: 30; 10; 20] (map (next [:: 10; 20; 30]) [:: 30; 10; 20]).
Proof. by rewrite successor_ring //; apply/allP. Qed.

Example ring_rejects : ~~ perm_eq [:: 0; 2; 2] [seq rank.+1 %% 3 | rank <- [:: 0; 2; 2]].
Proof. by rewrite successor_ring_of_ranks. Qed.
