-------------------------------- MODULE Sync --------------------------------
(***************************************************************************)
(* The second rung: the rounds, without messages.  A round is one shared   *)
(* record, to which each member adds its answer at a moment of its own,    *)
(* while facts keep arriving.  Views come from an oracle.                  *)
(***************************************************************************)
EXTENDS Agents

vars == agents

TypeOK == AgentsTypeOK

Init == AgentsInit

-----------------------------------------------------------------------------
Propose(n, value) == OnPropose(n, value)

Decide(n, decision) == OnDecide(n, decision)

Lose(n, values) == OnLose(n, values)

Take(n, task) == OnTake(n, task)

Begin(n) == HasWork(n) /\ RoundsOf(n) = {} /\ OnBegin(n)

Contribute(n) == \E round \in RoundsOf(n) : n \notin round.heard /\ OnContribute(n, round.query)

Conclude(n, resurvey) ==
    \E round \in RoundsOf(n) :
        /\ auditor[n] # None /\ round.heard = Members(view[n])
        /\ OnConclude(n, round.total, resurvey)

Install(n, v) == MayEnter(n, v) /\ OnInstall(n, v)

Acknowledge(n, slots, v) == MayEnter(n, v) /\ OnAcknowledge(n, slots, v)

Restart(n, v, journal) == MayEnter(n, v) /\ OnRestart(n, v, journal)

\* The oracle may pick any view at all, which TLC can check but not enumerate.
Next ==
    \E n \in Node :
        \/ Begin(n) \/ Contribute(n) \/ \E resurvey \in BOOLEAN : Conclude(n, resurvey)
        \/ \E task \in Openings : Take(n, task)
        \/ Install(n, view'[n]) \/ \E journal \in BOOLEAN : Restart(n, view'[n], journal)
        \/ \E value \in Value : Propose(n, value)
        \/ \E values \in SUBSET Value : Lose(n, values)
        \/ \E decision \in Decisions : Decide(n, decision)
        \/ \E slots \in SUBSET Slot : Acknowledge(n, slots, view'[n])

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
CertificatesOf(n) ==
    {c \in {[members |-> Members(view[n]), slot |-> member[n].through],
            [members |-> Node, slot |-> member[n].certified]} : c.slot > 0}

Above == INSTANCE Certifier WITH findings     <- [n \in Node |-> member[n].findings],
                                 certificates <- [n \in Node |-> CertificatesOf(n)]

RefinesCertifier == Above!Spec
=============================================================================
