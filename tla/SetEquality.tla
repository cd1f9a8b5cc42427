----------------------------- MODULE SetEquality -----------------------------
(***************************************************************************)
(* The paper's Algorithm 1: IDs are unique if the multiset of IDs equals   *)
(* that of their successors, and two multisets are compared by evaluating  *)
(* the polynomials that have them as roots.                                *)
(*                                                                         *)
(* State and actions are those of the Go package uniqueid.  It runs on a   *)
(* certified tree.                                                         *)
(***************************************************************************)
EXTENDS FiniteSets, Integers

CONSTANTS
    Node,
    None,
    Modulus,    \* a prime above the number of nodes, unless a configuration breaks that
    Unrepaired  \* the repairs to leave out, by name: {} is our protocol

VARIABLES
    id,         \* id[n]: the ID that n carries; never changes
    members,    \* members[n]: the IDs in n's list, its own among them; never changes
    points,     \* where the root will evaluate: its randomness; never changes
    phase,
    links, cast, net    \* the convergecast: round 1 multiplies, round 2 carries the verdict

input == <<id, members, points>>
vars == <<input, phase, links, cast, net>>

\* A summary maps each point of the query to a pair of products.
Multiply(a, b) == [x \in DOMAIN a |-> <<(a[x][1] * b[x][1]) % Modulus, (a[x][2] * b[x][2]) % Modulus>>]

Cast == INSTANCE Convergecast WITH Combine <- Multiply

TypeOK ==
    /\ phase \in [Node -> {"checking", "certified", "broken"}]
    /\ \A n \in Node : id[n] \in members[n] /\ cast[n].round <= 2
    /\ Cast!TypeOK

\* The module that uses this one chooses the input.
Init(tree) ==
    /\ phase = [n \in Node |-> "checking"]
    /\ Cast!Init(LAMBDA n : Cast!LinksIn(1, tree, n))

-----------------------------------------------------------------------------
Least(ids) == CHOOSE least \in ids : \A other \in ids : least <= other

Successor(n) ==
    LET above == {other \in members[n] : other > id[n]}
    IN  Least(IF above = {} THEN members[n] ELSE above)

\* The number that stands for an ID.  As printed, that is the ID itself.
Number(n, i) == IF "rank" \in Unrepaired THEN i ELSE Cardinality({other \in members[n] : other < i})

Factors(n, query) ==
    [x \in query |-> <<(x - Number(n, id[n])) % Modulus, (x - Number(n, Successor(n))) % Modulus>>]

Become(n, next) == phase' = [phase EXCEPT ![n] = next]

-----------------------------------------------------------------------------
Begin(n) ==
    /\ \/ cast[n].round = 0 /\ Cast!Begin(n, points, Factors(n, points))
       \/ cast[n].round = 1 /\ phase[n] = "certified" /\ Cast!Begin(n, {}, Factors(n, {}))
    /\ UNCHANGED <<input, phase>>

Contribute(m) ==
    /\ ~m.up /\ m.round = cast[m.to].round + 1
    /\ Cast!Contribute(m, Factors(m.to, m.query))
    /\ Become(m.to, IF m.round = 2 THEN "certified" ELSE "checking")
    /\ UNCHANGED input

Fold(m) == Cast!Fold(m) /\ UNCHANGED <<input, phase>>

Report(n) == Cast!Report(n) /\ UNCHANGED <<input, phase>>

\* The verdict's round has no points, so it changes nothing here.
Conclude(n) ==
    /\ Cast!Conclude(n)
    /\ LET total == cast[n].summary
       IN  Become(n, IF \A x \in DOMAIN total : total[x][1] = total[x][2] THEN "certified" ELSE "broken")
    /\ UNCHANGED input

Resend(n) == Cast!Resend(n) /\ UNCHANGED <<input, phase>>

Repeat(m) == Cast!Repeat(m) /\ UNCHANGED <<input, phase>>

Next ==
    \/ \E n \in Node : Begin(n) \/ Report(n) \/ Conclude(n) \/ Resend(n)
    \/ \E m \in net : Contribute(m) \/ Fold(m) \/ Repeat(m)

Drop == (\E m \in net : Cast!Drop(m)) /\ UNCHANGED <<input, phase>>
=============================================================================
