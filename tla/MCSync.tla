------------------------------- MODULE MCSync -------------------------------
(* Sync.tla for TLC: one view of the whole roster, and then a few others. *)
EXTENDS Sync, Workload

CONSTANT MaxViews   \* how many views follow the first

mcVars == <<vars, decisions>>

\* Only its root matters to this rung, so each tree is a star.
Star(members, root) == [n \in members |-> IF n = root THEN None ELSE root]

Views == UNION {{[id |-> id, tree |-> Star(members, root)] : id \in 1..MaxViews, root \in members} :
                    members \in SUBSET Node}

MCInit == view = [n \in Node |-> [id |-> 0, tree |-> Star(Node, Min(Node))]] /\ Init /\ decisions = 0

Work ==
    /\ \E n \in Node :
        \/ \E task \in Tasks(n) : Take(n, task)
        \/ Begin(n) \/ Contribute(n) \/ \E resurvey \in Resurveys : Conclude(n, resurvey)
    /\ UNCHANGED decisions

Change ==
    /\ \E v \in Views : \E n \in Members(v) :
        /\ v.id <= Max({e[2].id : e \in entered}) + 1
        /\ Install(n, v) \/ \E slots \in Spans : Acknowledge(n, slots, v)
    /\ UNCHANGED decisions

MCNext == Work \/ Change \/ \E n \in Node : Observe(n, Propose, Decide, Lose)

MCSpec == MCInit /\ [][MCNext]_mcVars

FairSpec == MCSpec /\ WF_mcVars(Work)

\* With Sound and FullyCertified, this is liveness.
ComesToRest == <>[]\A v \in Calm : AtRest(v)
=============================================================================
