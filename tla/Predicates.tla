----------------------------- MODULE Predicates -----------------------------
(***************************************************************************)
(* The query Evaluate, which checks a user's predicate.  It stands at the  *)
(* level of Sync: each member answers at a moment of its own, and the root *)
(* is given the sum, as Convergecast shows that it may be.                 *)
(*                                                                         *)
(* A slot here is a round of observations, and a node observes whether it  *)
(* leads.  The predicate is count(leader) = 1, which missing members can   *)
(* leave open in either direction.                                         *)
(***************************************************************************)
EXTENDS Naturals, FiniteSets

CONSTANTS Node, Slot, Page, None

VARIABLES
    observed,   \* observed[n][s]: what n has reported of round s, or None
    dirty,      \* dirty[n]: the rounds that await evaluation
    range,      \* the rounds that the root is asking about; {} between queries
    waiting,    \* the members that have yet to answer
    table,      \* the sum of the answers so far: a row for each of its lowest rounds
    findings,   \* the rounds in which the predicate is false
    unsettled   \* those in which it is neither true nor false

vars == <<observed, dirty, range, waiting, table, findings, unsettled>>

Rows == [members : 1..Cardinality(Node), leaders : 0..Cardinality(Node)]

TypeOK ==
    /\ observed \in [Node -> [Slot -> BOOLEAN \cup {None}]]
    /\ dirty \in [Node -> SUBSET Slot] /\ waiting \subseteq Node
    /\ range \cup findings \cup unsettled \subseteq Slot
    /\ table \in [DOMAIN table -> Rows]

NoRows == [s \in {} |-> None]

Init ==
    /\ observed = [n \in Node |-> [s \in Slot |-> None]] /\ dirty = [n \in Node |-> {}]
    /\ range = {} /\ waiting = {} /\ table = NoRows
    /\ findings = {} /\ unsettled = {}

-----------------------------------------------------------------------------
Known(n) == {s \in Slot : observed[n][s] # None}

Lowest(rounds) == {s \in rounds : Cardinality({t \in rounds : t < s}) < Page}

Answer(n) == [s \in Lowest(Known(n) \cap range) |-> [members |-> 1, leaders |-> IF observed[n][s] THEN 1 ELSE 0]]

Combine(a, b) ==
    [s \in Lowest(DOMAIN a \cup DOMAIN b) |->
        IF s \notin DOMAIN a THEN b[s] ELSE IF s \notin DOMAIN b THEN a[s]
        ELSE [members |-> a[s].members + b[s].members, leaders |-> a[s].leaders + b[s].leaders]]

\* What the count may come to, when the missing members have reported.
Bounds(row) == row.leaders..(row.leaders + Cardinality(Node) - row.members)

Observe(n, s, leads) ==
    /\ observed[n][s] = None
    /\ observed' = [observed EXCEPT ![n][s] = leads]
    /\ dirty' = [dirty EXCEPT ![n] = @ \cup {s}]
    /\ UNCHANGED <<range, waiting, table, findings, unsettled>>

Ask(rounds) == range' = rounds /\ waiting' = (IF rounds = {} THEN {} ELSE Node) /\ table' = NoRows

Take(lo, hi) ==
    /\ range = {} /\ \E n \in Node : dirty[n] \cap lo..hi # {}
    /\ Ask(lo..hi) /\ UNCHANGED <<observed, dirty, findings, unsettled>>

\* A member hands over the whole range, even the part that its page has no room for.
Contribute(n) ==
    /\ n \in waiting /\ waiting' = waiting \ {n}
    /\ table' = Combine(table, Answer(n))
    /\ dirty' = [dirty EXCEPT ![n] = @ \ range]
    /\ UNCHANGED <<observed, range, findings, unsettled>>

Conclude ==
    /\ range # {} /\ waiting = {}
    /\ LET listed == DOMAIN table
           false == {s \in listed : 1 \notin Bounds(table[s])}
       IN  /\ findings' = findings \cup false
           /\ unsettled' = (unsettled \ listed) \cup {s \in listed \ false : Bounds(table[s]) # {1}}
           /\ Ask(IF Cardinality(listed) < Page THEN {} ELSE {s \in range : \A t \in listed : t < s})
    /\ UNCHANGED <<observed, dirty>>

\* A new view drops what the root was doing, and makes everything dirty.
Install ==
    /\ dirty' = [n \in Node |-> Known(n)]
    /\ Ask({}) /\ unsettled' = {} /\ UNCHANGED <<observed, findings>>

Next ==
    \/ \E n \in Node : Contribute(n) \/ \E s \in Slot, leads \in BOOLEAN : Observe(n, s, leads)
    \/ \E lo, hi \in Slot : Take(lo, hi)
    \/ Conclude \/ Install

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
(* The promises go by every report that the missing members might make.    *)

Outcomes(s) ==
    {Cardinality({n \in Node : leads[n]}) = 1 :
        leads \in {w \in [Node -> BOOLEAN] : \A n \in Node : observed[n][s] \in {None, w[n]}}}

Complete == \A s \in findings : Outcomes(s) = {FALSE}

AtRest == range = {} /\ \A n \in Node : dirty[n] = {}

Sound ==
    AtRest => \A s \in UNION {Known(n) : n \in Node} :
        /\ s \in findings <=> Outcomes(s) = {FALSE}
        /\ s \in unsettled <=> Outcomes(s) = BOOLEAN

\* TLC must refute this: an alarm is raised while a member is missing.
NoEarlyAlarm == \A s \in findings, n \in Node : s \in Known(n)
=============================================================================
