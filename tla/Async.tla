-------------------------------- MODULE Async --------------------------------
(***************************************************************************)
(* The third rung: each round is a convergecast over the view's tree, on a *)
(* network that loses, repeats and reorders.  Views still come from an     *)
(* oracle.  The variable rounds is now only a record of what happened: no  *)
(* guard and no answer depends on it.                                      *)
(***************************************************************************)
EXTENDS Agents

VARIABLES links, cast, net  \* see Convergecast.tla

vars == <<facts, history, view, member, auditor, entered, rounds, links, cast, net>>

Cast == INSTANCE Convergecast

TypeOK == AgentsTypeOK /\ Cast!TypeOK

LinksIn(v, n) == Cast!LinksIn(v.id, v.tree, n)

Init == AgentsInit /\ Cast!Init(LAMBDA n : LinksIn(view[n], n))

-----------------------------------------------------------------------------
Propose(n, value) == OnPropose(n, value) /\ UNCHANGED <<links, cast, net>>

Decide(n, decision) == OnDecide(n, decision) /\ UNCHANGED <<links, cast, net>>

Lose(n, values) == OnLose(n, values) /\ UNCHANGED <<links, cast, net>>

Take(n, task) == OnTake(n, task) /\ UNCHANGED <<links, cast, net>>

Begin(n) ==
    /\ HasWork(n) /\ Cast!CanBegin(n)
    /\ OnBegin(n)
    /\ Cast!Begin(n, NextQuery(n), AnswerGiven(n, NextQuery(n)))

Contribute(m) ==
    /\ Cast!CanContribute(m)
    /\ OnContribute(m.to, m.query)
    /\ Cast!Contribute(m, AnswerGiven(m.to, m.query))

Fold(m) == Cast!Fold(m) /\ UNCHANGED agents

Report(n) == Cast!Report(n) /\ UNCHANGED agents

Conclude(n, resurvey) == Cast!Conclude(n) /\ OnConclude(n, cast[n].summary, resurvey)

Resend(n) == Cast!Resend(n) /\ UNCHANGED agents

Repeat(m) == Cast!Repeat(m) /\ UNCHANGED agents

Drop(m) == Cast!Drop(m) /\ UNCHANGED agents

Receive(m) == Contribute(m) \/ Fold(m) \/ Repeat(m)

\* Faults.tla takes these three steps without asking MayEnter, and has to earn it.
Move(n, v) == OnInstall(n, v) /\ Cast!Reset(n, LinksIn(v, n))

Resume(n, slots, v) == OnAcknowledge(n, slots, v) /\ Cast!Reset(n, LinksIn(v, n))

Reboot(n, v, journal) == OnRestart(n, v, journal) /\ Cast!Reset(n, LinksIn(v, n))

Install(n, v) == MayEnter(n, v) /\ Move(n, v)

Acknowledge(n, slots, v) == MayEnter(n, v) /\ Resume(n, slots, v)

Restart(n, v, journal) == MayEnter(n, v) /\ Reboot(n, v, journal)

Next ==
    \/ \E n \in Node :
        \/ Report(n) \/ Begin(n) \/ Resend(n) \/ \E resurvey \in BOOLEAN : Conclude(n, resurvey)
        \/ \E task \in Openings : Take(n, task)
        \/ Install(n, view'[n]) \/ \E journal \in BOOLEAN : Restart(n, view'[n], journal)
    \/ \E m \in net : Receive(m) \/ Drop(m)
    \/ \E n \in Node :
        \/ \E value \in Value : Propose(n, value)
        \/ \E values \in SUBSET Value : Lose(n, values)
        \/ \E decision \in Decisions : Decide(n, decision)
        \/ \E slots \in SUBSET Slot : Acknowledge(n, slots, view'[n])

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
\* A root that is about to conclude holds every member's answer, each counted once.
TotalIsWhole ==
    \A n \in Node : Cast!IsRoot(n) /\ Cast!Complete(n) =>
        \E round \in RoundsOf(n) : round.heard = Members(view[n]) /\ round.total = cast[n].summary

Above == INSTANCE Sync

RefinesSync == Above!Spec
=============================================================================
