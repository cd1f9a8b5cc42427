------------------------------ MODULE Certifier ------------------------------
(***************************************************************************)
(* The top of the ladder: what an agent may say, with nothing of how it    *)
(* comes to know.  It may report only what the facts prove, and takes none *)
(* of it back until an operator acknowledges the slot.  It may certify a   *)
(* slot for some members only if their facts support that.                 *)
(*                                                                         *)
(* An agent that says nothing meets this specification.  That it must      *)
(* speak depends on whom it can reach, and is stated in Agents.tla.        *)
(***************************************************************************)
EXTENDS Facts

VARIABLES
    findings,       \* findings[n]: the violations that n reports
    certificates    \* certificates[n]: what n certifies

vars == <<facts, history, findings, certificates>>

Finding == [kind : {"agreement", "irrevocability", "validity"}, node : Node, slot : Slot, claim : Value \cup {Empty}]

Certificate == [members : SUBSET Node, slot : Slot]

Init ==
    /\ FactsInit
    /\ findings = [n \in Node |-> {}]
    /\ certificates = [n \in Node |-> {}]

-----------------------------------------------------------------------------
Report ==
    /\ findings' \in [Node -> SUBSET Finding]
    /\ \A n \in Node : findings'[n] # findings[n] =>
        Outside(findings[n], history'.acknowledged) \subseteq findings'[n] /\ Proved(findings'[n])

\* A certificate may be withdrawn at any time.  It must be once a finding belies
\* it, or once the agent's own record no longer supports it.
Certify ==
    /\ certificates' \in [Node -> SUBSET Certificate]
    /\ \A n \in Node :
        /\ \A c \in certificates'[n] :
            (c \notin certificates[n] \/ facts'[n] # facts[n]) => Supported(n, c.members, c.slot)'
        /\ \A c \in certificates'[n], f \in findings'[n] : c.slot < f.slot

Speak == UNCHANGED <<facts, history>> /\ Report /\ Certify

Propose(n, value) == RecordProposal(n, value) /\ UNCHANGED <<findings, certificates>>

Decide(n, decision) == RecordDecision(n, decision) /\ UNCHANGED findings /\ Certify

Lose(n, values) == RecordLoss(n, values) /\ UNCHANGED <<findings, certificates>>

Acknowledge(slots) == RecordAcknowledgement(slots) /\ Report /\ Certify

Restart(n) ==
    /\ Forget(n)
    /\ findings' = [findings EXCEPT ![n] = {}]
    /\ certificates' = [certificates EXCEPT ![n] = {}]

Next ==
    \/ Speak
    \/ \E n \in Node :
        \/ \E decision \in Decisions : Decide(n, decision)
        \/ \E value \in Value : Propose(n, value)
        \/ \E values \in SUBSET Value : Lose(n, values)
        \/ Restart(n)
    \/ \E slots \in SUBSET Slot : Acknowledge(slots)

Spec == Init /\ [][Next]_vars
=============================================================================
