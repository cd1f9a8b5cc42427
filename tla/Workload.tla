------------------------------ MODULE Workload ------------------------------
(***************************************************************************)
(* Bounds on what the nodes report, for TLC.  Within them any node may     *)
(* report anything at any time.                                            *)
(***************************************************************************)
EXTENDS Agents, TLC

CONSTANTS
    MaxDecisions,   \* over all nodes
    Features        \* which of the things named below to explore

ASSUME Features \subseteq {"propose", "lose", "prev", "internal", "any range", "resurvey", "acknowledge",
                           "facts at rest", "faults at rest", "facts apart"}

VARIABLE decisions  \* how many there have been

Reportable ==
    {d \in Decisions :
        /\ d.prev # None => "prev" \in Features /\ Gap(d.slot, d.prev) # {}
        /\ d.internal => "internal" \in Features}

\* One node proposes, or drops a proposal, once.
Unproposed == \A n \in Node : facts[n].proposed = {} /\ ~facts[n].lost

\* Node n reports a fact, by one of these three actions.
Observe(n, Propose(_, _), Decide(_, _), Lose(_, _)) ==
    \/ /\ decisions < MaxDecisions /\ decisions' = decisions + 1
       /\ \E d \in Reportable : Decide(n, d) /\ facts' # facts
    \/ /\ "propose" \in Features /\ Unproposed /\ UNCHANGED decisions
       /\ \E value \in Value : Propose(n, value)
    \/ /\ "lose" \in Features /\ Unproposed /\ UNCHANGED decisions
       /\ \E value \in Value : Lose(n, {value})

Tasks(n) ==
    IF auditor[n] = None \/ HasWork(n) THEN {}
    ELSE {task \in Openings : "any range" \in Features \/ Wanted(n, task)}

Resurveys == {FALSE, "resurvey" \in Features}

\* An operator acknowledges one span of slots, whether or not anything was found there.
Spans == IF "acknowledge" \in Features /\ history.acknowledged = {} THEN Ranges ELSE {}

Symmetry == Permutations(Value)

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

Reports(n, kind) == \E f \in member[n].findings : f.kind = kind

\* Sound and FullyCertified speak only of views at rest, so most of these ask for one.
Resting == {v \in Calm : AtRest(v)}

WholeAtRest == \E v \in Resting : Members(v) = Node

AllReport(kind) == WholeAtRest /\ \A n \in Node : Reports(n, kind)

Certified == WholeAtRest /\ \A n \in Node : member[n].through = Max(Slot) /\ member[n].certified = Max(Slot)

AgreementAlarm == AllReport("agreement")

IrrevocabilityAlarm == AllReport("irrevocability")

ValidityAlarm == AllReport("validity")

EmptyDisputed == WholeAtRest /\ \A n \in Node : \E f \in member[n].findings : f.claim = Empty

Doubted == WholeAtRest /\ \A n \in Node : member[n].doubts # {}

DisagreementAtTwoSlots ==
    WholeAtRest /\ \A n \in Node : Cardinality({f.slot : f \in {f \in member[n].findings : f.kind = "agreement"}}) > 1

CertifiedBelowFinding == WholeAtRest /\ \A n \in Node : member[n].through > 0 /\ member[n].findings # {}

\* Two nodes disagree, and yet every agent has come to certify the slot, with nothing to report.
CertifiedOverAcknowledged ==
    WholeAtRest /\ \E f \in Violations(Node) : f.kind = "agreement" /\ \A n \in Node :
        f.slot \in member[n].acknowledged /\ member[n].certified >= f.slot

AlarmBesideAcknowledged == AgreementAlarm /\ \A n \in Node : member[n].acknowledged # {}

\* A node has decided a value that only another has the proposal for.
VouchedByAnother ==
    WholeAtRest /\ \E n \in Node : facts[n].proposed = {} /\ member[n].vouched \ facts[n].internal # {}

\* A scan was halved, and the lower half has come as far as Name.
Searched ==
    \E n \in Node : /\ HasWork(n) /\ Len(auditor[n].agenda) > 1
                    /\ auditor[n].agenda[1].kind = "Name" /\ auditor[n].agenda[2].kind = "Scan"

\* Views of a part of the roster.
Parts == {v \in Resting : Members(v) # Node}

PartCertifies == \E v \in Parts : \A n \in Members(v) : member[n].through > 0

PartAlarms == \E v \in Parts : \A n \in Members(v) : member[n].findings # {}

PartDoubts == \E v \in Parts : \A n \in Members(v) : member[n].doubts # {}

PairCertifies == \E v \in Parts : Cardinality(Members(v)) > 1 /\ \A n \in Members(v) : member[n].through > 0

PairAlarms == \E v \in Parts : Cardinality(Members(v)) > 1 /\ \A n \in Members(v) : Reports(n, "agreement")

\* Two nodes disagree, and each has a certificate for its own part.
SplitBrain ==
    /\ \E f \in Violations(Node) : f.kind = "agreement"
    /\ \A n \in Node : view[n] \in Parts /\ member[n].through > 0

\* A violation is first found in a view of the whole roster that followed another.
FoundInLaterView ==
    /\ \A n \in Node : Whole(n) /\ member[n].findings = {} /\ \E e \in entered : e[1] = n /\ e[2] # view[n]
    /\ \E n \in Node : auditor[n] # None /\ auditor[n].findings # {}
=============================================================================
