(** * Timetables are a commutative monoid, and a page loses nothing of the slots that it speaks of

    This is [Timetable] of impl/core/rounds/order.go, for one size of page. Stale.v says what it finds. *)

From mathcomp Require Import all_ssreflect.
Set Implicit Arguments.
Unset Strict Implicit.

(** ** Times

    As in Go, a time is a number, and 0 is one that is not known. *)

Definition earliest a b := if a is 0 then b else if b is 0 then a else minn a b.

Lemma earliestA : associative earliest.
Proof. by case=> [|a] [|b] [|c] //; rewrite /earliest !minnSS ?minnA. Qed.
Lemma earliestC : commutative earliest.
Proof. by case=> [|a] [|b] //=; rewrite minnC. Qed.
Lemma earliest0 : right_id 0 earliest.
Proof. by case. Qed.

Canonical earliest_law := @Monoid.Law _ 0 earliest earliestA (fun=> erefl) earliest0.
Canonical earliest_com_law := Monoid.ComLaw earliestC.

(** ** Rows *)

(** [ended] is the earliest end at the slot. [read] and [acked] are the latest starts of each kind. *)
Definition row := (nat * (nat * nat * nat))%type.
Definition Row slot ended read acked : row := (slot, (ended, read, acked)).
Definition slot_of (r : row) := r.1.
Arguments slot_of : simpl never.
Definition ended (r : row) := r.2.1.1.
Definition read (r : row) := r.2.1.2.
Definition acked (r : row) := r.2.2.

Definition join a b :=
  Row (slot_of a) (earliest (ended a) (ended b)) (maxn (read a) (read b)) (maxn (acked a) (acked b)).

Fixpoint insert r rows :=
  if rows is q :: rest then
    if slot_of r < slot_of q then r :: rows
    else if slot_of r == slot_of q then join r q :: rest else q :: insert r rest
  else [:: r].

(** One row for each slot, in order. *)
Definition union := foldr insert [::].
Definition ascending := sorted (relpre slot_of ltn).

Lemma join_slot a b : slot_of (join a b) = slot_of a.
Proof. by []. Qed.

Lemma joinC a b : slot_of a = slot_of b -> join a b = join b a.
Proof. by rewrite /join earliestC maxnC (maxnC (acked a)) => ->. Qed.

Lemma joinCA a b c : slot_of a = slot_of b -> join a (join b c) = join b (join a c).
Proof.
move=> same; rewrite {1 3}/join same; congr Row; [exact: Monoid.mulmCA|exact: maxnCA|exact: maxnCA].
Qed.

Lemma insertC a b rows : insert a (insert b rows) = insert b (insert a rows).
Proof.
wlog: a b / slot_of a <= slot_of b.
  by move=> ordered; case/orP: (leq_total (slot_of a) (slot_of b)) => /ordered.
rewrite leq_eqVlt => /orP[/eqP same|less]; elim: rows => [|q rest IH] /=.
- by rewrite same ltnn eqxx joinC.
- rewrite same; case: (ltngtP (slot_of b) (slot_of q)) => [_|above|_] /=.
  + by rewrite same ltnn eqxx joinC.
  + by rewrite same ltnNge (ltnW above) gtn_eqF //= IH.
  + by rewrite !join_slot same ltnn eqxx joinCA.
- by case: ltngtP less.
have not_less := (leq_gtF (ltnW less), gtn_eqF less).
case: (ltngtP (slot_of a) (slot_of q)) => aq /=; rewrite ?join_slot ?not_less.
- by case: (ltngtP (slot_of b) (slot_of q)) => _ /=; rewrite ?join_slot ?less ?aq.
- have bq := ltn_trans aq less.
  by rewrite ltnNge (ltnW bq) gtn_eqF //= ltnNge (ltnW aq) gtn_eqF //= IH.
- by rewrite -aq !not_less /= -aq ltnn eqxx.
Qed.

Lemma union_catC a b : union (a ++ b) = union (b ++ a).
Proof.
elim: a => [|r a IH] /=; first by rewrite cats0.
by rewrite IH; elim: b {IH} => //= q b <-; apply: insertC.
Qed.

Lemma union_ascends rows : ascending (union rows).
Proof.
have keeps r q l : slot_of q < slot_of r ->
    path (relpre slot_of ltn) q l -> path (relpre slot_of ltn) q (insert r l).
  elim: l q => [|p l IH] q /= above; first by rewrite above.
  case/andP=> next rest; case: (ltngtP (slot_of r)) => rp /=; rewrite ?join_slot ?above ?next ?rp ?IH //.
  by case: l rest {IH} => //= ? ?; rewrite join_slot rp.
elim: rows => //= r rows; case: (union rows) => //= q l rest.
case: ltngtP => rq /=; [by rewrite rq|exact: keeps|].
by case: l rest => //= ? ?; rewrite join_slot rq.
Qed.

Lemma union_id rows : ascending rows -> union rows = rows.
Proof.
elim: rows => //= r rows IH up; rewrite IH; last exact: path_sorted up.
by case: rows up {IH} => //= q rows /andP[->].
Qed.

Lemma all_union (slots : pred nat) rows :
  all (fun r => slots (slot_of r)) (union rows) = all (fun r => slots (slot_of r)) rows.
Proof.
elim: rows => //= r rows <-; elim: (union rows) => //= q l IH.
by case: ltngtP => [_|_|same] //=; rewrite ?IH ?join_slot -?same; [apply: andbCA|rewrite andbA andbb].
Qed.

(** A minimum or a maximum over some slots is the same before and after the union. *)
Lemma big_union (op : Monoid.com_law 0) (field : row -> nat) (slots : pred nat) rows :
  (forall a b, field (join a b) = op (field a) (field b)) ->
  \big[op/0]_(r <- union rows | slots (slot_of r)) field r = \big[op/0]_(r <- rows | slots (slot_of r)) field r.
Proof.
move=> joins; elim: rows => //= r rows IH; rewrite big_cons -{}IH.
elim: (union rows) => [|q l IH] /=; first by rewrite big_cons.
case: ltngtP => [_|_|same]; rewrite !big_cons // ?IH ?join_slot -?same ?joins.
  by case: ifP; case: ifP => // _ _; rewrite Monoid.mulmCA.
by case: ifP; rewrite // Monoid.mulmA.
Qed.

(** ** Pages *)

(** A sheet is some rows, and the earliest end beyond them. *)
Definition sheet := (seq row * nat)%type.
Definition ends rows := \big[earliest/0]_(r <- rows) ended r.
Definition cut page (t : sheet) : sheet := (take page t.1, earliest t.2 (ends (drop page t.1))).
Definition beside (a b : sheet) : sheet := (a.1 ++ b.1, earliest a.2 b.2).

Lemma ends_insert r rows : ends (insert r rows) = earliest (ended r) (ends rows).
Proof.
rewrite /ends; elim: rows => [|q l IH] /=; first by rewrite big_cons.
by case: ltngtP => _; rewrite !big_cons // ?IH; [rewrite Monoid.mulmCA|rewrite earliestA].
Qed.

Lemma cut_cons page r rows e : cut page.+1 (r :: rows, e) = (r :: (cut page (rows, e)).1, (cut page (rows, e)).2).
Proof. by []. Qed.

(** What has been cut off could never have come back into the page. *)
Lemma cut_more page a b e f : cut page.+1 (a, e) = cut page.+1 (b, f) -> cut page (a, e) = cut page (b, f).
Proof.
elim: page a b => [|page IH] [|p a] [|q b] //; rewrite ?cut_cons.
  by case=> <- _; rewrite /cut /ends /= !drop0 !big_cons !(Monoid.mulmCA _ _ (ended p)) /= => ->.
by case=> <- rows beyond; rewrite (IH a b) // /cut /= rows beyond.
Qed.

Lemma cut_insert page r a b e f :
  cut page (a, e) = cut page (b, f) -> cut page (insert r a, e) = cut page (insert r b, f).
Proof.
elim: page a b => [|page IH] a b.
  by rewrite /cut /= !take0 !drop0 !ends_insert !(Monoid.mulmCA _ _ (ended r)) /= => -[->].
case: a b => [|p a] [|q b] //; first by rewrite /cut /= /ends big_nil !earliest0 => -[->].
move=> whole; have shorter := cut_more whole; case: whole shorter => <- rows beyond shorter.
have rest : cut page (a, e) = cut page (b, f) by rewrite /cut /= rows beyond.
by rewrite [insert _ _]/= [insert _ (_ :: _)]/=; case: ltngtP => _; rewrite !cut_cons ?shorter ?(IH a b) ?rest.
Qed.

Section Page.
Variable page : nat.

Definition tabulate (t : sheet) := cut page (union t.1, t.2).

Lemma tabulateC a b : tabulate (beside a b) = tabulate (beside b a).
Proof. by rewrite /tabulate /= union_catC earliestC. Qed.

Lemma tabulate_early a b : tabulate (beside a (tabulate b)) = tabulate (beside a b).
Proof.
rewrite /tabulate /=; elim: a.1 => [|r rows IH] /=; last exact: cut_insert.
rewrite union_id; last exact/take_sorted/union_ascends.
have short : size (take page (union b.1)) <= page by rewrite size_take; case: ltnP.
by rewrite /cut /= (take_oversize short) (drop_oversize short) {2}/ends big_nil earliest0 earliestA.
Qed.

Lemma tabulate_twice t : tabulate (tabulate t) == tabulate t.
Proof. exact/eqP/(tabulate_early ([::], 0) t). Qed.

(** A timetable is a sheet with at most a page of rows, in order. *)
Definition timetable := {t : sheet | tabulate t == t}.
Definition timetable_of t : timetable := exist _ (tabulate t) (tabulate_twice t).

(** Timetable.Combine: join the rows of each slot, keep the lowest page, and fold the ends of the rest into Beyond. *)
Definition combine (a b : timetable) := timetable_of (beside (val a) (val b)).
Definition blank := timetable_of ([::], 0).

Lemma combine_of a b : combine (timetable_of a) (timetable_of b) = timetable_of (beside a b).
Proof. by apply: val_inj; rewrite /= tabulate_early tabulateC tabulate_early tabulateC. Qed.

Lemma timetable_of_itself (t : timetable) : t = timetable_of (val t).
Proof. by apply/val_inj/esym/eqP; case: t. Qed.

Theorem timetables_associate : associative combine.
Proof.
move=> a b c; rewrite [a]timetable_of_itself [b]timetable_of_itself [c]timetable_of_itself.
by rewrite !combine_of /beside /= catA earliestA.
Qed.

Theorem timetables_commute : commutative combine.
Proof. by move=> a b; apply/val_inj/tabulateC. Qed.

Theorem blank_is_the_identity : left_id blank combine.
Proof. by move=> t; rewrite [t]timetable_of_itself combine_of; case: (val t). Qed.

Canonical combine_law := Monoid.Law timetables_associate blank_is_the_identity
  (fun t => etrans (timetables_commute t blank) (blank_is_the_identity t)).
Canonical combine_com_law := Monoid.ComLaw timetables_commute.

(** However the members' pages are combined, the result is the page of all their rows. *)
Lemma big_timetable (I : Type) (members : seq I) (own : I -> sheet) :
  \big[combine/blank]_(n <- members) timetable_of (own n) =
  timetable_of (flatten [seq (own n).1 | n <- members], \big[earliest/0]_(n <- members) (own n).2).
Proof. by elim: members => [|n members IH]; rewrite ?big_nil // !big_cons IH combine_of. Qed.

(** Timetable.part: a full page speaks of the slots up to its last, and any other of all. *)
Definition speaks_of (t : sheet) slot := (size t.1 < page) || has (fun r => slot <= slot_of r) t.1.

Lemma cut_rows_are_above t slot :
  speaks_of (tabulate t) slot -> all (fun r => slot < slot_of r) (drop page (union t.1)).
Proof.
case/orP=> /= [|/hasP[q kept below]].
  by rewrite size_take; case: (ltnP page) => [|/drop_oversize->]; rewrite ?ltnn.
have := union_ascends t.1; rewrite /ascending sorted_pairwise; last by move=> ? ? ?; apply: ltn_trans.
rewrite -{1}(cat_take_drop page (union t.1)) pairwise_cat => /andP[/allrelP apart _].
by apply/allP=> r dropped; apply: leq_ltn_trans below (apart _ _ kept dropped).
Qed.

(** Of such a slot, the page has all that the rows had: their starts there, and their ends there and above. *)
Definition latest (field : row -> nat) (t : sheet) slot := \max_(r <- t.1 | slot_of r == slot) field r.
Definition first_end (slots : pred nat) (t : sheet) :=
  earliest t.2 (\big[earliest/0]_(r <- t.1 | slots (slot_of r)) ended r).

Lemma page_keeps_starts field t slot :
  (forall a b, field (join a b) = maxn (field a) (field b)) ->
  speaks_of (tabulate t) slot -> latest field (tabulate t) slot = latest field t slot.
Proof.
move=> joins /cut_rows_are_above/allP above; rewrite /latest -[RHS](big_union (pred1 slot)) //=.
rewrite -{2}(cat_take_drop page (union t.1)) big_cat /= [X in maxn _ X]big1_seq ?maxn0 //.
by move=> r /andP[/eqP here /above]; rewrite here ltnn.
Qed.

Lemma page_keeps_ends (slots : pred nat) t slot :
  (forall s, slot < s -> slots s) ->
  speaks_of (tabulate t) slot -> first_end slots (tabulate t) = first_end slots t.
Proof.
move=> upward /cut_rows_are_above/allP above; rewrite /first_end -[in RHS](big_union slots) //=.
rewrite -{3}(cat_take_drop page (union t.1)) big_cat /= -earliestA; congr earliest.
rewrite earliestC; congr earliest; rewrite -[RHS]big_filter; congr ends.
by apply/esym/all_filterP/allP=> r /above/upward.
Qed.

End Page.

(** With a page of two, slot 9 is cut off, and its end at 15 becomes Beyond. *)
Example a_cut_row_goes_beyond :
  val (combine (timetable_of 2 ([:: Row 3 40 30 0; Row 9 15 0 10], 0))
               (timetable_of 2 ([:: Row 3 20 0 5; Row 7 60 50 0], 70))) =
  ([:: Row 3 20 30 5; Row 7 60 50 0], 15).
Proof. by rewrite combine_of /= /tabulate /cut /ends unlock. Qed.
