------------------------------- MODULE Shapes -------------------------------
(***************************************************************************)
(* Spanning trees for the models to run on.  A tree is a function from     *)
(* each of its nodes to that node's parent, and nodes are numbers.         *)
(***************************************************************************)
EXTENDS Naturals

CONSTANT None

\* The trees in which each node has a lower one for its parent.  Up to the names
\* of the nodes, these are all the trees there are.
ShapesOver(nodes) ==
    {tree \in [nodes -> nodes \cup {None}] :
        \A n \in nodes : IF \A other \in nodes : n <= other THEN tree[n] = None
                                                            ELSE tree[n] # None /\ tree[n] < n}
=============================================================================
