(** * What the liveness proofs assume of a tree is true

    That a round ends rests on two facts: both ends of an edge know of it, and
    going down from child to child comes to an end. *)

From mathcomp Require Import all_ssreflect.
From Assent Require Import Tree Meaning Link.
From Assent Require Assumed.
Set Implicit Arguments.
Unset Strict Implicit.

Theorem spanning_tree_edges_agree : Assumed.spanning_tree_edges_agree.
Proof.
move=> w v n m [[[root tree] _] [p [c [<- <- /(edges_agree tree)[above _ _]]]]].
split; first by split; [apply: valP|apply/on_edgeE].
by move/on_nodeE; apply/negP/(up_not_root above).
Qed.

(** Take the node of the set that is furthest from the root. *)
Theorem deepest_node_exists : Assumed.deepest_node_exists.
Proof.
move=> w v nodes; pose held (p : process v) := nodes (val p).
have [first chosen|none] := pickP held; last first.
  by exists (some_node w) => m [[_ /inside[p ->]]]; rewrite -/(held p) none.
have [low in_set furthest] := arg_maxnP (fun p => distance (tuple_of v p)) chosen.
exists (val low) => m [[[root tree] _] _]; split=> // n [p [c [/val_inj-> <-]]].
by case/(edges_agree tree)=> _ _ step /furthest; rewrite /= step ltnn.
Qed.
