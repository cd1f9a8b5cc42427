(** * The fold of minima and maxima finds a stale operation just when there is a pair

    The definition of [stale] is that of spec/clients.go, and compares every two operations.
    An Order of impl/core/rounds/order.go compares none: it folds timetables up a tree.
    This file shows that they agree, for any operations, skew, range, page and spanning tree.
    A member that trusts only its own clock is a tree of one node. *)

From mathcomp Require Import all_ssreflect.
From Assent Require Import Fold Timetable.
Set Implicit Arguments.
Unset Strict Implicit.

Section Skew.
Variable skew : nat.

(** Time.Precedes: an end is known to lie before a start, by more than the skew. *)
Definition precedes e start := (0 < e) && (e + skew < start).

(** The earliest end tells as much as all the ends, and the latest start as all the starts. *)
Lemma precedes_earliest a b start : precedes (earliest a b) start = precedes a start || precedes b start.
Proof.
by case: a b => [|a] [|b]; rewrite /precedes /= ?orbF // leq_min addn_minl gtn_min.
Qed.

Lemma precedes_latest e a b : precedes e (maxn a b) = precedes e a || precedes e b.
Proof. by rewrite /precedes leq_max andb_orr. Qed.

Lemma precedes_unknown e : precedes e 0 = false.
Proof. by rewrite /precedes andbF. Qed.

Lemma precedes_min (I : Type) (r : seq I) (P : pred I) F start :
  precedes (\big[earliest/0]_(i <- r | P i) F i) start = has (fun i => P i && precedes (F i) start) r.
Proof.
by elim: r => [|i r IH]; rewrite ?big_nil // big_cons /= -IH; case: (P i); rewrite ?precedes_earliest.
Qed.

Lemma precedes_max (I : Type) (r : seq I) (P : pred I) F e :
  precedes e (\max_(i <- r | P i) F i) = has (fun i => P i && precedes e (F i)) r.
Proof.
elim: r => [|i r IH]; first by rewrite big_nil precedes_unknown.
by rewrite big_cons /= -IH; case: (P i); rewrite ?precedes_latest.
Qed.

(** Timetable.suspects: a read is set against the ends above its slot, and an ack against those at its slot too. *)
Definition suspects (t : sheet) s :=
  precedes (first_end (leq s.+1) t) (latest read t s) || precedes (first_end (leq s) t) (latest acked t s).

Lemma page_keeps_suspects page t s :
  speaks_of page (tabulate page t) s -> suspects (tabulate page t) s = suspects t s.
Proof.
move=> spoken; rewrite /suspects !page_keeps_starts // !(page_keeps_ends _ spoken) //.
by move=> ?; apply: ltnW.
Qed.

(** ** The definition *)

Variables (node operation : finType) (holder : operation -> node).
Variables (slot value start finish : operation -> nat) (is_read : pred operation).

(** An ack stands at its slot, and a read just after it. Reads may share a position, and writes may not. *)
Definition position o := is_read o + (slot o).*2.
Definition may_follow a b := if is_read b then position a <= position b else position a < position b.
Definition inverted a b := precedes (finish a) (start b) && ~~ may_follow a b.

(** [b] is an ack, and [a] an earlier attempt at the same write. An unknown start is the earliest of all. *)
Definition repeats b a := [&& ~~ is_read a, ~~ is_read b, slot a == slot b, value a == value b & start a < start b].
Definition is_retry b := [exists a, repeats b a].

Definition pair_at (counts : pred operation) s := [exists b, exists a, [&& slot b == s, counts b & inverted a b]].
Definition stale := pair_at (predC is_retry).

(** The words of spec/clients.go: a read of a lower slot, or an ack of one that is not higher. *)
Lemma out_of_order a b : ~~ may_follow a b = (is_read b + slot b <= slot a).
Proof.
rewrite /may_follow /position; case: (is_read a) (is_read b) => -[];
by rewrite ?add1n ?add0n -?ltnNge ?ltnS -?leqNgt ?ltn_double ?leq_double ?leq_Sdouble ?ltn_Sdouble.
Qed.

(** ** An Order *)

Variables (child : rel node) (root : node) (page lowest highest : nat).
Hypothesis tree : spanning_tree child root.

Definition in_range s := lowest <= s <= highest.

Section Offers.
(** A member gives every end, and the starts of the operations that count. *)
Variable counts : pred operation.

Definition start_of (kind : bool) o := if counts o && (is_read o == kind) then start o else 0.
Definition row_of o := Row (slot o) (finish o) (start_of true o) (start_of false o).
Definition own_sheet n : sheet :=
  ([seq row_of o | o <- enum operation & (holder o == n) && in_range (slot o)],
   \big[earliest/0]_(o | (holder o == n) && (highest < slot o)) finish o).

(** The root may end up with this timetable, in some order of the children's reports. *)
Definition gathers := reports child (combine_com_law page) (fun n => timetable_of page (own_sheet n)) root.

Let everything : sheet :=
  (flatten [seq (own_sheet n).1 | n <- index_enum node], \big[earliest/0]_n (own_sheet n).2).

Lemma gathered total : gathers total <-> total = timetable_of page everything.
Proof. by rewrite /gathers fold_up_spanning_tree // big_timetable. Qed.

Lemma has_row p : has p everything.1 = [exists o, in_range (slot o) && p (row_of o)].
Proof.
apply/hasP/existsP=> [[r /flatten_mapP[n _ /mapP[o]]]|[o /andP[inside holds]]].
  by rewrite mem_filter => /andP[/andP[_ inside] _] -> holds; exists o; rewrite inside.
exists (row_of o) => //; apply/flatten_mapP; exists (holder o); first exact: mem_index_enum.
by apply: map_f; rewrite mem_filter eqxx inside mem_enum.
Qed.

Lemma some_end from t : lowest <= from <= highest.+1 ->
  precedes (first_end (leq from) everything) t = [exists a, (from <= slot a) && precedes (finish a) t].
Proof.
case/andP=> low high; rewrite /first_end precedes_earliest !precedes_min has_row.
apply/orP/existsP=> [[/hasP[n _]|/existsP[a /andP[_]]]|[a /andP[above early]]]; first 2 last.
- case: (leqP (slot a) highest) => side; [right|left].
    by apply/existsP; exists a; rewrite /in_range side (leq_trans low above) /slot_of /= above.
  apply/hasP; exists (holder a); rewrite ?mem_index_enum //= precedes_min.
  by apply/hasP; exists a; rewrite ?mem_index_enum // eqxx side.
- rewrite /= precedes_min => /hasP[a _ /andP[/andP[_ beyond] early]].
  by exists a; rewrite (leq_trans high beyond).
- by exists a.
Qed.

Lemma some_pair (kind : bool) s : in_range s ->
  precedes (first_end (leq (kind + s)) everything) (latest (if kind then read else acked) everything s) =
  pair_at [pred b | counts b && (is_read b == kind)] s.
Proof.
move=> inside; rewrite /latest precedes_max has_row; apply: eq_existsb => b.
have -> : (if kind then read else acked) (row_of b) = start_of kind b by case: kind.
rewrite some_end; last by case/andP: inside => low high; rewrite (leq_trans low) ?leq_addl // -add1n leq_add ?leq_b1.
rewrite /slot_of /start_of /=; case: (slot b =P s) => [here|_]; last by rewrite andbF; apply/esym/existsP=> -[].
rewrite here inside /=; apply: eq_existsb => a; rewrite /inverted out_of_order here.
by case: ifP => [/andP[_ /eqP->]|_]; rewrite ?precedes_unknown andbC.
Qed.

(** At each slot that the page speaks of, the root suspects just when there is a pair. *)
Theorem fold_finds_a_pair_iff_one_exists total s :
  gathers total -> in_range s -> speaks_of page (val total) s -> suspects (val total) s = pair_at counts s.
Proof.
move=> /gathered-> inside /page_keeps_suspects->.
rewrite /suspects (some_pair true inside) (some_pair false inside).
apply/orP/existsP=> [[]/existsP[b /existsP[a /and3P[here /andP[counted _] pair]]]|[b /existsP[a /and3P[here counted pair]]]].
- by exists b; apply/existsP; exists a; apply/and3P.
- by exists b; apply/existsP; exists a; apply/and3P.
by case kind: (is_read b); [left|right]; apply/existsP; exists b; apply/existsP; exists a; rewrite here /= counted kind.
Qed.

(** A page that is not full speaks of every slot, and a full one of some. So paging comes to an end. *)
Theorem page_speaks_of_its_first_slot total : 0 < page -> gathers total -> speaks_of page (val total) lowest.
Proof.
move=> room /gathered->; rewrite /speaks_of /=.
have : all (fun r => lowest <= slot_of r) (union everything.1).
  rewrite all_union -[all _ _]negbK -has_predC has_row.
  by apply/existsP=> -[o /andP[/andP[low _] /negP]].
by case: page room (union _) => // p _ [|r rows] //= /andP[->]; rewrite orbT.
Qed.

End Offers.

(** ** Retries

    A member leaves out the retries that it can see: those of its own acks. *)

Definition offered b := ~~ [exists a, (holder a == holder b) && repeats b a].

Theorem order_never_misses total s :
  gathers offered total -> in_range s -> speaks_of page (val total) s -> stale s -> suspects (val total) s.
Proof.
move=> got inside /(fold_finds_a_pair_iff_one_exists got inside)->.
case/existsP=> b /existsP[a /and3P[here first pair]]; apply/existsP; exists b; apply/existsP; exists a.
rewrite here pair andbT; apply: contra first => /existsP[c /andP[_ again]].
by apply/existsP; exists c.
Qed.

(** It is exact if no client retries at another member, and so in particular without retries. *)
Theorem order_is_exact total s :
  (forall a b, repeats b a -> holder a = holder b) ->
  gathers offered total -> in_range s -> speaks_of page (val total) s -> suspects (val total) s = stale s.
Proof.
move=> local got inside /(fold_finds_a_pair_iff_one_exists got inside)->.
apply: eq_existsb => b; apply: eq_existsb => a; congr [&& _, ~~ _ & _]; apply: eq_existsb => c.
by apply: andb_idl => /local->.
Qed.

(** On first attempts alone it is always exact. An Examine picks those out. *)
Theorem order_is_exact_on_first_attempts total s :
  gathers (predC is_retry) total -> in_range s -> speaks_of page (val total) s -> suspects (val total) s = stale s.
Proof. exact: fold_finds_a_pair_iff_one_exists. Qed.

(** ** Overtaking

    Fresh and Before are one more minimum and maximum, over any ends and any starts. *)

Theorem overtaking_is_exact (fresh below : pred operation) earliest_fresh latest_below :
  reports child earliest_com_law (fun n => \big[earliest/0]_(a | fresh a && (holder a == n)) finish a) root earliest_fresh ->
  reports child maxn_comoid (fun n => \max_(b | below b && (holder b == n)) start b) root latest_below ->
  precedes earliest_fresh latest_below <-> exists a b, [/\ fresh a, below b & precedes (finish a) (start b)].
Proof.
move=> /(fold_up_spanning_tree _ _ _ tree)-> /(fold_up_spanning_tree _ _ _ tree)->.
rewrite -!(partition_big holder predT) // precedes_min; split=> [/hasP[a _]|[a [b [new low early]]]].
  by rewrite precedes_max => /andP[new /hasP[b _ /andP[low early]]]; exists a, b.
apply/hasP; exists a; rewrite ?mem_index_enum // new precedes_max.
by apply/hasP; exists b; rewrite ?mem_index_enum // low.
Qed.

End Skew.

(** ** The hypotheses can be met, with either answer

    Two members have one operation each. The first was told that a write is at slot 7,
    from time 10 to 20. The second starts at 30, and ends at 40. *)

Section Examples.
Variables (skew second_slot : nat) (second_reads : bool).

Let either (T : Type) (first second : T) (o : 'I_2) := if val o is 0 then first else second.
Let slot := either 7 second_slot.
Let value := either 1 1.
Let start := either 10 30.
Let finish := either 20 40.
Let is_read := either false second_reads.

Definition example_is_stale := stale skew slot value start finish is_read second_slot.
Definition example_is_suspected answer := exists2 total,
  gathers id slot start finish is_read (line 1) ord0 (page := 1) second_slot 9 (offered id slot value start is_read) total &
  suspects skew (val total) second_slot = answer.

Lemma example_gathers : second_slot <= 9 ->
  example_is_suspected (pair_at skew slot start finish is_read (offered id slot value start is_read) second_slot).
Proof.
move=> inside; have tree := line_is_spanning_tree 1; eexists; first exact/(gathered _ _ _ _ _ _ _ tree).
have got := proj2 (gathered id slot start finish is_read second_slot 9 tree (offered id slot value start is_read) (page := 1) _) erefl.
apply: (fold_finds_a_pair_iff_one_exists _ tree got); first by rewrite /in_range leqnn.
exact: (page_speaks_of_its_first_slot tree _ got).
Qed.

End Examples.

Lemma one_of_two (p : pred 'I_2) : [exists o, p o] = p ord0 || p ord_max.
Proof.
apply/existsP/orP=> [[[[|[|//]] bound] holds]|[] holds]; try by eexists; apply: holds.
- by left; congr (p _): holds; apply: val_inj.
- by right; congr (p _): holds; apply: val_inj.
Qed.

Ltac work_out skew slot reads :=
  move: (@example_gathers skew slot reads isT);
  rewrite /example_is_stale /stale /pair_at !one_of_two /= /offered /is_retry !one_of_two.

(** With a page of one row, the write is seen only through Beyond. *)
Example a_read_of_slot_6_is_stale : example_is_stale 9 6 true /\ example_is_suspected 9 6 true true.
Proof. by work_out 9 6 true. Qed.

Example a_skew_of_10_excuses_it : ~~ example_is_stale 10 6 true /\ example_is_suspected 10 6 true false.
Proof. by work_out 10 6 true. Qed.

Example a_read_of_slot_7_is_not : ~~ example_is_stale 0 7 true /\ example_is_suspected 0 7 true false.
Proof. by work_out 0 7 true. Qed.

(** So [order_is_exact] needs its condition, and an Order must raise nothing by itself. *)
Example a_retry_elsewhere_is_only_suspected : ~~ example_is_stale 0 7 false /\ example_is_suspected 0 7 false true.
Proof. by work_out 0 7 false. Qed.
