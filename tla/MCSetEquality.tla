---------------------------- MODULE MCSetEquality ----------------------------
(***************************************************************************)
(* Algorithm 1 on every tree, with the IDs handed out in every way that    *)
(* the tree check lets through.                                            *)
(***************************************************************************)
EXTENDS SetEquality

CONSTANTS
    ID,         \* the IDs that a list can hold
    Queries,    \* the sets of points that the root may choose: AllPoints or OnePoint
    Trees       \* AllTrees or Chain

INSTANCE Shapes

N == Cardinality(Node)

AllPoints == {0..N}
OnePoint == {{x} : x \in 0..Modulus - 1}

AllTrees == ShapesOver(Node)
Chain == {[n \in Node |-> IF n = 1 THEN None ELSE n - 1]}

\* The tree check gives one list of N IDs.  Without the count it may have any length,
\* and without the digest the other nodes need not hold the root's.
RootLists == {list \in SUBSET ID : Cardinality(list) = N \/ "count" \in Unrepaired}
OtherLists(list) == IF "list digest" \in Unrepaired THEN SUBSET ID ELSE {list}

Start ==
    /\ \E list \in RootLists : \E other \in OtherLists(list) :
        /\ members = [n \in Node |-> IF n = 1 THEN list ELSE other]
        /\ id \in {ids \in [Node -> list \cup other] : \A n \in Node : ids[n] \in members[n]}
    /\ points \in Queries
    /\ \E tree \in Trees : Init(tree)

\* A message that is never taken is as good as lost, so safety can do without Drop.
Spec == Start /\ [][Next]_vars

LossySpec == Start /\ [][Next \/ Drop]_vars /\ WF_vars(Next)

-----------------------------------------------------------------------------
UniqueIDs == \A a, b \in Node : id[a] = id[b] => a = b

Some(p) == \E n \in Node : phase[n] = p
AllCertified == \A n \in Node : phase[n] = "certified"

Sound == Some("certified") => UniqueIDs

Complete == Some("broken") => ~UniqueIDs

Terminates == <>[][~Drop]_vars => <>(AllCertified \/ Some("broken"))

RECURSIVE Total(_, _)
Total(nodes, query) ==
    LET n == Least(nodes)
    IN  IF nodes = {n} THEN Factors(n, query) ELSE Multiply(Factors(n, query), Total(nodes \ {n}, query))

\* The error bound: a duplicate is missed only at an unlucky point, and fewer than N points are.
RarelyWrong ==
    Some("certified") /\ ~UniqueIDs =>
        LET total   == Total(Node, 0..Modulus - 1)
            unlucky == {x \in DOMAIN total : total[x][1] = total[x][2]}
        IN  points \subseteq unlucky /\ Cardinality(unlucky) < N

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

Alarm == Some("broken")

\* An unlucky point misses a duplicate: the premise of RarelyWrong.
DuplicateMissed == Some("certified") /\ ~UniqueIDs
=============================================================================
