(** * What the sorts and the symbols of the Ivy models stand for

    This is one interpretation for all the models, so [spanning] is the same where the
    tree check concludes it and where the rounds start from it. It is the part of the
    link that a reader has to judge: README.md says what a program checks of it. *)

From mathcomp Require Import all_ssreflect all_algebra.
From Assent Require Import Enumerations Fold Products Tree.
Set Implicit Arguments.
Unset Strict Implicit.

(** All that the theorems leave open. The only conditions are that no sort is empty, and
    that the products are taken modulo a prime above the size of the roster. *)
Record world := World {
  node : finType; view : eqType; query : eqType; value : eqType;
  some_node : node; some_view : view; some_query : query; some_value : value;
  member : view -> pred node;
  (** The six-tuples are anything, and a name in one may lead to any member, or to none. *)
  card_of : view -> node -> six_tuple nat;
  find_parent : forall v, {n | member v n} -> nat -> option {n | member v n};
  find_child : forall v, {n | member v n} -> nat -> option {n | member v n};
  modulus : nat; modulus_prime : prime modulus; room : #|node| < modulus;
  (** A query is at all the points from 0 to n, or at any that were drawn. *)
  exhaustive : pred query; drawn : query -> seq 'F_modulus }.

Implicit Type w : world.

(** Marks a symbol that may be anything. Each statement then quantifies over it. *)
Definition arbitrary := tt.

(** ** Nodes, views and numbers *)

Definition ivy_node w : Type := node w.
Definition ivy_view w : Type := view w.
Definition ivy_query w : Type := query w.
Definition ivy_member w v n : Prop := @member w v n.

Definition ivy_number w := nat.
Definition ivy_number_less w (a b : nat) : Prop := a < b.
Definition ivy_follows w (a b : nat) := b = a.+1.

Definition ivy_nodeset w := node w -> bool.
Definition ivy_has w (nodes : ivy_nodeset w) n : Prop := nodes n.

(** ** The six-tuples

    Tree.v speaks of the processes of one view. [on_node] and [on_edge] carry that over
    to all nodes: they are false of a node that is not a member. *)

Section View.
Variables (w : world) (v : view w).

Definition process := [finType of {n | member v n}].
Definition tuple_of (p : process) := card_of v (val p).
Definition parent_of : process -> nat -> option process := @find_parent w v.
Definition child_of : process -> nat -> option process := @find_child w v.

Definition on_node (holds : pred process) n := exists2 p : process, val p = n & holds p.
Definition on_edge (holds : rel process) n m :=
  exists p q : process, [/\ val p = n, val q = m & holds p q].

(** A tuple may have several names that lead to one child. Are they all its ID? *)
Definition well_named n c := [forall p : process, forall q : process,
  (val p == n) ==> (val q == c) ==> names_child tuple_of child_of p q].

End View.
Arguments tuple_of {w} v.
Arguments parent_of {w} v.
Arguments child_of {w} v.

Definition ivy_is_root w (v : view w) := on_node (is_root (tuple_of v)).
Definition ivy_parent w (v : view w) := on_edge (up (tuple_of v) (parent_of v)).
Definition ivy_child w (v : view w) := on_edge (down (tuple_of v) (child_of v)).
Definition ivy_sensible w (v : view w) := on_node (sensible (tuple_of v) (parent_of v) (child_of v)).
Definition ivy_spanning w (v : view w) := exists root, one_tree (tuple_of v) (parent_of v) (child_of v) root.

Definition ivy_name w := nat.
Definition ivy_list w := seq nat.
Definition ivy_card w := six_tuple nat.
Definition ivy_card_of w := @card_of w.
Definition ivy_id_in_tree w := @own nat.
Definition ivy_id_in_set_equality w (v : view w) n := own (card_of v n).
Definition ivy_root w := @top nat.
Definition ivy_distance w := @distance nat.
Definition ivy_members w (card : six_tuple nat) := sort leq (members card).
Definition ivy_parent_name w (v : view w) n := odflt 0 (parent (card_of v n)).

(** Ivy has one name for a child. It is a wrong one if any is. *)
Definition ivy_child_name w (v : view w) n c :=
  if well_named v n c then own (card_of v c) else (own (card_of v c)).+1.

(** ** Amounts

    An amount is a count, and two products at each point of the field. *)

Section Amounts.
Variable w : world.

Definition point := 'F_(modulus w).
Record amount := Amount { counted : nat; of_ranks : {ffun point -> point}; of_successors : {ffun point -> point} }.

Definition number (n : nat) := Amount n [ffun=> 1%R] [ffun=> 1%R].
Definition plus a b := Amount (counted a + counted b)
  [ffun x => of_ranks a x * of_ranks b x]%R [ffun x => of_successors a x * of_successors b x]%R.

End Amounts.

Definition ivy_amount w := amount w.
Definition ivy_family w := node w -> amount w.
Definition ivy_plus w := @plus w.
Definition ivy_term w (family : ivy_family w) n := family n.
Definition ivy_over w (family : ivy_family w) (nodes : ivy_nodeset w) :=
  \big[@plus w/number w 0]_(n | nodes n) family n.

Definition ivy_ones w : ivy_family w := fun=> number w 1.
Definition ivy_size w (v : view w) := number w #|process v|.
Definition ivy_length w (list : seq nat) := number w (size list).

(** ** Algorithm 1

    Each member finds its rank in its own list, sorted. At a point that the query
    does not name, its factors are 1. *)

Section Ranks.
Variables (w : world) (v : view w).

Definition rank_of n := index (own (card_of v n)) (sort leq (members (card_of v n))).
Definition successor_of n := (rank_of n).+1 %% #|process v|.
Definition points q := if exhaustive q then in_field (modulus w) (iota 0 #|process v|.+1) else drawn q.
Definition factor q (element : nat) : {ffun point w -> point w} :=
  [ffun x => if x \in points q then x - element%:R else 1]%R.
Definition multiset (element : node w -> nat) := in_field (modulus w) [seq element (val p) | p <- enum (process v)].

End Ranks.

Definition ivy_all_points w (q : query w) : Prop := exhaustive q.
Definition ivy_factors w (v : view w) q : ivy_family w :=
  fun n => Amount 0 (factor v q (rank_of v n)) (factor v q (successor_of v n)).
Definition ivy_balanced w (total : amount w) := of_ranks total = of_successors total.
Definition ivy_same_multiset w (v : view w) : Prop := perm_eq (multiset v (rank_of v)) (multiset v (successor_of v)).

(** ** The log *)

Definition ivy_slot w := nat.
Definition ivy_slot_less w (a b : nat) : Prop := a < b.
Definition ivy_value w : Type := value w.
Definition ivy_range w := nat -> Prop.
Definition ivy_holds w (slots : nat -> Prop) s := slots s.

Definition ivy_empty := arbitrary.
Definition ivy_kind_of := arbitrary.
Definition ivy_about := arbitrary.
Definition ivy_pair := arbitrary.

(** ** Summaries

    A summary is a record. The tree and the IDs use its first two fields, and the log the rest. *)

Record summary w := Summary {
  amount_of : amount w; sources : node w -> bool;
  shows : log_summary.flag' -> Prop; says : log_summary.remark' -> nat -> value w -> Prop;
  cut : nat -> Prop; brought : log_spec.finding' -> nat -> Prop; pending : nat -> Prop }.

Definition ivy_summary w := summary w.
Definition ivy_amount_of w := @amount_of w.
Definition ivy_sources w := @sources w.
Definition ivy_shows w := @shows w.
Definition ivy_says w := @says w.
Definition ivy_cut w := @cut w.
Definition ivy_brought w := @brought w.
Definition ivy_pending w := @pending w.
