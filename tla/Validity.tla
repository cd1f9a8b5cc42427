------------------------------ MODULE Validity ------------------------------
(***************************************************************************)
(* The paper's Algorithm 3: was a decided value proposed?  The first round *)
(* is the paper's, an OR of one bit from each member that decided it.  A   *)
(* zero leads to a second round, Ask, which reaches those that have not.   *)
(*                                                                         *)
(* Some nodes may be outside the view, and some may have lost proposals.   *)
(***************************************************************************)
EXTENDS Shapes

CONSTANTS Node, Unrepaired

Combine(a, b) == [vouched |-> a.vouched \/ b.vouched, complete |-> a.complete /\ b.complete]

VARIABLES
    links, cast, net,
    members,    \* the view; the other nodes are dead or cut off
    deciders,   \* the members that have decided the value
    proposers,  \* the nodes at which it was proposed
    losers,     \* the members that lost their record of proposals
    verdict

facts == <<members, deciders, proposers, losers>>
vars == <<links, cast, net, facts, verdict>>

Cast == INSTANCE Convergecast

TypeOK == Cast!TypeOK /\ verdict \in {"scan", "ask", "certified", "violation", "doubt"}

\* The names of the nodes do not matter, so the members are the lowest.
Init ==
    /\ members \in {{m \in Node : m <= n} : n \in Node}
    /\ deciders \in SUBSET members \ {{}}
    /\ proposers \in SUBSET Node
    /\ losers \in SUBSET members
    /\ \E tree \in ShapesOver(members) :
        Cast!Init(LAMBDA n : IF n \in members THEN Cast!LinksIn(1, tree, n)
                                              ELSE [view |-> 0, parent |-> None, children |-> {}])
    /\ verdict = "scan"

\* A scan does not carry the value, so only a member that decided it can look it up.
\* Only the last round asks whether the records are complete.
Answer(n, query) ==
    [vouched  |-> n \in proposers \ losers /\ (query = "ask" \/ n \in deciders),
     complete |-> n \notin losers \/ (query = "scan" /\ "ask" \notin Unrepaired)]

Judge(query, total) ==
    IF total.vouched THEN "certified"
    ELSE IF query = "scan" /\ "ask" \notin Unrepaired THEN "ask"
    ELSE IF (members = Node /\ total.complete) \/ "doubt" \in Unrepaired THEN "violation"
    ELSE "doubt"

Pending == verdict \in {"scan", "ask"}

Begin(n) == Pending /\ Cast!Begin(n, verdict, Answer(n, verdict)) /\ UNCHANGED <<facts, verdict>>

Contribute(m) == Cast!Contribute(m, Answer(m.to, m.query)) /\ UNCHANGED <<facts, verdict>>

Relay(n) == Cast!Relay(n) /\ UNCHANGED <<facts, verdict>>

Conclude(n) == Cast!Conclude(n) /\ verdict' = Judge(cast[n].query, cast[n].summary) /\ UNCHANGED facts

Next == (\E n \in members : Begin(n) \/ Relay(n) \/ Conclude(n)) \/ \E m \in net : Contribute(m)

Spec == Init /\ [][Next]_vars /\ WF_vars(Next)

-----------------------------------------------------------------------------
Sound == verdict = "certified" => proposers # {}

Complete == verdict = "violation" => proposers = {}

\* A doubt is the last resort: no member has the proposal, and one may be missing.
DoubtHasCause ==
    verdict = "doubt" => proposers \cap (members \ losers) = {} /\ (members # Node \/ losers # {})

Terminates == <>~Pending

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

CertifiedByScan == verdict = "certified" /\ \A n \in members : cast[n].query = "scan"

CertifiedByAsk == verdict = "certified" /\ proposers \cap deciders = {}

Alarm == verdict = "violation"

DoubtForAbsence == verdict = "doubt" /\ losers = {} /\ proposers # {}

DoubtForLoss == verdict = "doubt" /\ members = Node /\ proposers # {}
=============================================================================
