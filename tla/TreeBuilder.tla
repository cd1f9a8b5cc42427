----------------------------- MODULE TreeBuilder -----------------------------
(***************************************************************************)
(* The Perlman-style builder of the Go package builder, up to the moment   *)
(* when its root stops waiting.  By then no tuple can change any more, and *)
(* the tuples are a tree of shortest paths over all that the root can      *)
(* reach.  The two rounds that follow, which count the tree and release    *)
(* the tuples, are a plain convergecast.                                   *)
(*                                                                         *)
(* Nodes are 1..N, and the root is 1.                                      *)
(***************************************************************************)
EXTENDS FiniteSets, Naturals

CONSTANTS Node, None, MaxLinks

VARIABLES
    graph,      \* a set of links, each a set of two nodes; never changes
    bridge,     \* bridge[n]: its distance and parent, and how its offer of that distance fared
    nearest,    \* nearest[n][m]: the least distance that m has offered to n
    net         \* the messages that may still arrive

vars == <<graph, bridge, nearest, net>>

Unreached == Cardinality(Node)

Neighbours(n) == {m \in Node : {n, m} \in graph}

Place(n, parent, distance) ==
    [distance |-> distance, parent |-> parent, awaited |-> Neighbours(n) \ {parent}, accepted |-> {}]

Say(n, others, kind, distance) == {[from |-> n, to |-> m, kind |-> kind, distance |-> distance] : m \in others}

Offers(n, b) == Say(n, b.awaited, "offer", b.distance)

\* A node answers the offer that it took only when all its own are answered.
Settle(n, b) == IF b.awaited = {} /\ b.parent # None THEN Say(n, {b.parent}, "accept", b.distance - 1) ELSE {}

Init ==
    /\ graph \in SUBSET {link \in SUBSET Node : Cardinality(link) = 2}
    /\ Cardinality(graph) <= MaxLinks
    /\ bridge = [n \in Node |-> IF n = 1 THEN Place(1, None, 0)
                                ELSE [Place(n, None, Unreached) EXCEPT !.awaited = {}]]
    /\ nearest = [n \in Node |-> [m \in Node |-> Unreached]]
    /\ net = Offers(1, bridge[1])

-----------------------------------------------------------------------------
Consider(m) ==
    LET n == m.to
        old == bridge[n]
        new == Place(n, m.from, m.distance + 1)
        owed == IF old.awaited = {} THEN {} ELSE {old.parent} \ {m.from}
    IN  /\ m.kind = "offer"
        /\ nearest' = [nearest EXCEPT ![n][m.from] = IF m.distance < @ THEN m.distance ELSE @]
        /\ IF new.distance < old.distance
           THEN /\ bridge' = [bridge EXCEPT ![n] = new]
                /\ net' = net \cup Say(n, owed, "decline", old.distance - 1) \cup Offers(n, new) \cup Settle(n, new)
           ELSE /\ net' = net \cup IF m.from = old.parent /\ new.distance = old.distance
                                   THEN Settle(n, old) ELSE Say(n, {m.from}, "decline", m.distance)
                /\ UNCHANGED bridge
        /\ UNCHANGED graph

NoteAnswer(m) ==
    LET n == m.to
        new == [bridge[n] EXCEPT !.awaited = @ \ {m.from},
                                 !.accepted = IF m.kind = "accept" THEN @ \cup {m.from} ELSE @]
    IN  /\ m.kind # "offer" /\ m.distance = bridge[n].distance /\ m.from \in bridge[n].awaited
        /\ bridge' = [bridge EXCEPT ![n] = new]
        /\ net' = net \cup Settle(n, new)
        /\ UNCHANGED <<graph, nearest>>

Resend(n) == net' = net \cup Offers(n, bridge[n]) /\ UNCHANGED <<graph, bridge, nearest>>

Next == (\E m \in net : Consider(m) \/ NoteAnswer(m)) \/ \E n \in Node : Resend(n)

\* Everything in flight is lost at once.  Losing messages one by one makes too many states.
Drop == net # {} /\ net' = {} /\ UNCHANGED <<graph, bridge, nearest>>

Spec == Init /\ [][Next]_vars

LossySpec == Init /\ [][Next \/ Drop]_vars /\ WF_vars(Next)

-----------------------------------------------------------------------------
Finished == bridge[1].awaited = {}

\* A child that has since found a shorter path said so by offering it.
Children(n) == {c \in bridge[n].accepted : nearest[n][c] > bridge[n].distance}

RECURSIVE Within(_)
Within(steps) == IF steps = 0 THEN {1} ELSE UNION {{n} \cup Neighbours(n) : n \in Within(steps - 1)}

\* Shortest paths cannot be bettered, so this also says that nothing moves again.
NeverHalfBuilt ==
    Finished => \A n \in Node : LET b == bridge[n] IN
        /\ \A steps \in 0..Unreached - 1 : n \in Within(steps) <=> b.distance <= steps
        /\ b.awaited = {}
        /\ b.parent # None => b.parent \in Neighbours(n) /\ bridge[b.parent].distance + 1 = b.distance
        /\ Children(n) = {c \in Node : bridge[c].parent = n}

Terminates == <>[][~Drop]_vars => <>Finished

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

\* A run finishes after a child has left its first parent.
FinishedAfterMove == Finished /\ \E n \in Node : Children(n) # bridge[n].accepted
=============================================================================
