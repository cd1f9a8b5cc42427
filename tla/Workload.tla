------------------------------ MODULE Workload ------------------------------
(***************************************************************************)
(* Bounds on what the nodes report, for TLC.  Within them any node may     *)
(* report anything at any time.                                            *)
(***************************************************************************)
EXTENDS Agents, TLC

CONSTANTS
    MaxDecisions,   \* over all nodes
    Features        \* which of the things named below to explore

ASSUME Features \subseteq {"propose", "lose", "prev", "internal", "any range", "resurvey", "acknowledge"}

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
(* TLC must refute each of these.  That shows the interesting states to be reached. *)

Reports(n, kind) == \E f \in member[n].findings : f.kind = kind

NeverCertified == ~\A n \in Node : member[n].certified = Max(Slot)

NeverAgreementAlarm == ~\A n \in Node : Reports(n, "agreement")

NeverIrrevocabilityAlarm == ~\A n \in Node : Reports(n, "irrevocability")

NeverValidityAlarm == ~\A n \in Node : Reports(n, "validity")

NeverEmptyDisputed == ~\E n \in Node : \E f \in member[n].findings : f.claim = Empty

NeverDoubted == ~\A n \in Node : member[n].doubts # {}

\* Two nodes disagree, and yet every agent has come to certify the slot, with nothing to report.
NeverAcknowledged ==
    ~\E f \in Violations(Node) : f.kind = "agreement" /\ \A n \in Node :
        f.slot \in member[n].acknowledged /\ member[n].certified >= f.slot

\* A scan was halved, and the lower half has come as far as Name.
NeverSearched ==
    ~\E n \in Node : /\ HasWork(n) /\ Len(auditor[n].agenda) > 1
                     /\ auditor[n].agenda[1].kind = "Name" /\ auditor[n].agenda[2].kind = "Scan"
=============================================================================
