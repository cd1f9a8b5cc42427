-------------------------------- MODULE Tree --------------------------------
(***************************************************************************)
(* The check that the nodes' six-tuples are one spanning tree.             *)
(*                                                                         *)
(* State and actions are those of the Go package treecheck.  Nothing is    *)
(* assumed of the tuples.  A node is an address, and any number of nodes   *)
(* may carry one ID.  Lists are sorted sequences, so they can repeat an    *)
(* ID, and a member list is its own digest.                                *)
(***************************************************************************)
EXTENDS FiniteSets, Integers, Sequences

CONSTANTS
    Node,
    None,
    Unrepaired  \* the repairs to leave out, by name: {} is our protocol

VARIABLES
    tuple,      \* tuple[n]: id, members, root, parent, children, distance; never changes
    wire,       \* wire[n][<<id, up>>]: whom n reaches as its parent (up) or child of that ID, or None
    phase,
    confirmed,  \* confirmed[n]: the edges <<far end, up>> whose far end agrees with n
    greetings,  \* the greetings that may still arrive
    links, cast, net    \* the convergecast: round 1 counts, round 2 carries the verdict

input == <<tuple, wire>>
castVars == <<links, cast, net>>
vars == <<input, phase, confirmed, greetings, castVars>>

Cast == INSTANCE Convergecast WITH Combine <- +

TypeOK ==
    /\ phase \in [Node -> {"fresh", "checking", "certified", "broken"}]
    /\ \A n \in Node : confirmed[n] \subseteq Node \X BOOLEAN /\ cast[n].round <= 2
    /\ \A g \in greetings : g.from \in Node /\ g.to \in Node \ {g.from}
    /\ Cast!TypeOK

\* The module that uses this one chooses tuple and wire.
Init ==
    /\ phase = [n \in Node |-> "fresh"]
    /\ confirmed = [n \in Node |-> {}]
    /\ greetings = {}
    /\ Cast!Init(LAMBDA n : [view |-> 1, parent |-> None, children |-> {}])

-----------------------------------------------------------------------------
Repaired(name) == name \notin Unrepaired

Elements(list) == {list[i] : i \in DOMAIN list}

Distinct(list) == Cardinality(Elements(list)) = Len(list)

\* The edges that a tuple claims, as <<ID, up>>.
Claims(t) == {<<c, FALSE>> : c \in Elements(t.children)} \cup ({<<t.parent, TRUE>>} \ {<<None, TRUE>>})

Edges(n) == {<<wire[n][claim], claim[2]>> : claim \in Claims(tuple[n])}

\* The edges that n waits for.  As printed, it does not wait for its parent.
Unconfirmed(n) == {e \in Edges(n) \ confirmed[n] : Repaired("both ends") \/ ~e[2]}

Running(n) == phase[n] \in {"checking", "certified"}

Ready(n) == phase[n] = "checking" /\ Unconfirmed(n) = {}

\* What a node can check by itself.
OwnTupleFits(n) ==
    LET t == tuple[n] IN
    /\ Distinct(t.members) /\ t.id \in Elements(t.members)
    /\ IF t.parent = None THEN Repaired("root's own") => t.id = t.root /\ t.distance = 0
                          ELSE t.distance > 0
    /\ Distinct(t.children)
    /\ \A e \in Edges(n) : e[1] \notin {None, n}

\* What it can check once the far end of an edge has spoken.
GreetingFits(g) ==
    LET t     == tuple[g.to]
        claim == <<g.id, ~g.up>>
        step  == IF g.up THEN g.distance - t.distance ELSE t.distance - g.distance
    IN  /\ claim \in Claims(t) /\ wire[g.to][claim] = g.from
        /\ Repaired("list digest") => g.list = t.members
        /\ g.root = t.root
        /\ IF Repaired("exact distance") THEN step = 1 ELSE step > 0

\* As printed, a node speaks only to its parent, and only when all its children have.
Greet(n, edges, answer) ==
    LET t     == tuple[n]
        waits == ~Repaired("no waiting") /\ \E e \in Unconfirmed(n) : ~e[2]
    IN  {[from |-> n, to |-> e[1], up |-> e[2], answer |-> answer,
          id |-> t.id, root |-> t.root, distance |-> t.distance, list |-> t.members] :
            e \in {e \in edges : ~waits /\ (Repaired("both ends") \/ e[2])}}

Become(n, next) == phase' = [phase EXCEPT ![n] = next]

-----------------------------------------------------------------------------
Inspect(n) ==
    /\ phase[n] = "fresh"
    /\ IF OwnTupleFits(n)
       THEN /\ Become(n, "checking")
            /\ greetings' = greetings \cup Greet(n, Edges(n), FALSE)
            /\ Cast!Reset(n, [view |-> 1,
                              parent |-> IF tuple[n].parent = None THEN None
                                         ELSE wire[n][<<tuple[n].parent, TRUE>>],
                              children |-> {e[1] : e \in {e \in Edges(n) : ~e[2]}}])
       ELSE Become(n, "broken") /\ UNCHANGED <<greetings, castVars>>
    /\ UNCHANGED <<input, confirmed>>

Confirm(g) ==
    LET edge == <<g.from, ~g.up>> IN
    /\ Running(g.to) /\ GreetingFits(g)
    /\ confirmed' = [confirmed EXCEPT ![g.to] = @ \cup {edge}]
    /\ greetings' = greetings \cup IF g.answer THEN {} ELSE Greet(g.to, {edge}, TRUE)
    /\ UNCHANGED <<input, phase, castVars>>

Reject(g) ==
    /\ phase[g.to] = "checking" /\ ~GreetingFits(g)
    /\ Become(g.to, "broken")
    /\ UNCHANGED <<input, confirmed, greetings, castVars>>

Begin(n) ==
    /\ \/ cast[n].round = 0 /\ Ready(n)
       \/ cast[n].round = 1 /\ phase[n] = "certified"
    /\ Cast!Begin(n, None, 1)
    /\ UNCHANGED <<input, phase, confirmed, greetings>>

Contribute(m) ==
    /\ Ready(m.to) /\ m.round = cast[m.to].round + 1
    /\ Cast!Contribute(m, 1)
    /\ Become(m.to, IF m.round = 2 THEN "certified" ELSE "checking")
    /\ UNCHANGED <<input, confirmed, greetings>>

Fold(m) == Running(m.to) /\ Cast!Fold(m) /\ UNCHANGED <<input, phase, confirmed, greetings>>

Report(n) == Running(n) /\ Cast!Report(n) /\ UNCHANGED <<input, phase, confirmed, greetings>>

Repeat(m) == Running(m.to) /\ Cast!Repeat(m) /\ UNCHANGED <<input, phase, confirmed, greetings>>

Conclude(n) ==
    LET full == cast[n].summary = Cardinality(Node) /\ cast[n].summary = Len(tuple[n].members) IN
    /\ Running(n) /\ Cast!Conclude(n)
    /\ Become(n, IF cast[n].round = 2 \/ full THEN "certified" ELSE "broken")
    /\ UNCHANGED <<input, confirmed, greetings>>

\* A node joins the count only when its edges are confirmed, so it waits for one thing at a time.
Resend(n) ==
    /\ Running(n)
    /\ IF confirmed[n] # Edges(n)
       THEN greetings' = greetings \cup Greet(n, Edges(n) \ confirmed[n], FALSE) /\ UNCHANGED castVars
       ELSE Cast!Resend(n) /\ UNCHANGED greetings
    /\ UNCHANGED <<input, phase, confirmed>>

Next ==
    \/ \E n \in Node : Inspect(n) \/ Begin(n) \/ Report(n) \/ Conclude(n) \/ Resend(n)
    \/ \E g \in greetings : Confirm(g) \/ Reject(g)
    \/ \E m \in net : Contribute(m) \/ Fold(m) \/ Repeat(m)

Drop ==
    /\ \/ \E g \in greetings : greetings' = greetings \ {g} /\ UNCHANGED castVars
       \/ \E m \in net : Cast!Drop(m) /\ UNCHANGED greetings
    /\ UNCHANGED <<input, phase, confirmed>>
=============================================================================
