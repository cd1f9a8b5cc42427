------------------------------- MODULE MCAsync -------------------------------
(* Async.tla for TLC: one view of the whole roster, on every shape of tree. *)
EXTENDS Async, Traffic, Workload

mcVars == <<vars, decisions>>

INSTANCE Shapes

Essence == <<agents, decisions, Unspent(links, cast, net)>>

MCInit ==
    /\ \E tree \in ShapesOver(Node) : view = [n \in Node |-> [id |-> 0, tree |-> tree]]
    /\ Init /\ decisions = 0

Work ==
    /\ \/ \E n \in Node :
            \/ \E task \in Tasks(n) : Take(n, task)
            \/ Begin(n) \/ Report(n) \/ Resend(n) \/ \E resurvey \in Resurveys : Conclude(n, resurvey)
       \/ \E m \in net : Receive(m)
    /\ UNCHANGED decisions

\* A step that changes nothing need not be checked against the rung above.
MCNext == (Work /\ vars' # vars) \/ \E n \in Node : Observe(n, Propose, Decide, Lose)

\* A message that is never taken is as good as lost, so safety can do without Drop.
MCSpec == MCInit /\ [][MCNext]_mcVars

Loss == (\E m \in Live(links, cast, net) : Drop(m)) /\ UNCHANGED decisions

LossySpec == MCInit /\ [][MCNext \/ Loss]_mcVars /\ WF_Essence(Work)

\* No configuration of Sync need have these bounds, so this goes on to the top.
RefinesLadder == RefinesSync /\ Above!RefinesCertifier

\* Once the network stops losing messages, every round ends and the work gets done.
ComesToRest == <>[][net \subseteq net']_net => <>[]\A v \in Calm : AtRest(v)

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

\* A parent awaits a child that has reported, and the report is gone.
ReportLost ==
    \E n \in Node : /\ cast[n].phase = "reported" /\ Busy(links, cast, n)
                    /\ \A m \in Live(links, cast, net) : ~(m.up /\ m.from = n)
=============================================================================
