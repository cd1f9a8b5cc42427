------------------------------ MODULE MCFaults ------------------------------
(***************************************************************************)
(* Faults.tla for TLC: a view of the whole roster, and a few faults.  The  *)
(* failure detector may be slow, but is not wrong.  A partition that heals *)
(* at once has the effect of a wrong one.                                  *)
(***************************************************************************)
EXTENDS Faults, Traffic, Workload

CONSTANTS
    MaxCrashes,
    MaxPartitions,
    Journal         \* whether a restart finds a journal: {TRUE}, {FALSE} or either

VARIABLES crashes, partitions

budget == <<decisions, crashes, partitions>>
mcVars == <<vars, budget>>

\* A view is spent too, once no agent is in it or can accept an invitation to it.
Essence ==
    LET invited == {i \in invitations : Acceptable(i)}
        open    == {view[n].id : n \in Node} \cup {i.view.id : i \in invited}
    IN  <<facts, history, view, member, auditor, faults, followers, stale, invited, budget,
          {e \in entered : e[2].id \in open}, {round \in rounds : round.view \in open},
          Unspent(links, cast, {m \in net : m.view \in open})>>

Chain(members) == [n \in members |-> IF n = Min(members) THEN None ELSE Max({m \in members : m < n})]

\* Epoch 1 was each agent's view of its own.
FirstEpoch == 2

MCInit ==
    /\ view = [n \in Node |-> ViewOf(Min(Node), 1, FirstEpoch, Chain(Node))]
    /\ Init /\ decisions = 0 /\ crashes = 0 /\ partitions = 0

Kept(n) == {n} \cup (DOMAIN followers[n] \cap Peers(n))

Outgrown(n) == IF Coordinator(n) = n THEN stale[n] \/ Kept(n) # Members(view[n]) ELSE Coordinator(n) \notin Peers(n)

Gather(n) ==
    \/ view[n] # view[Min(Peers(n))] /\ Join(n, Min(Peers(n)))
    \/ Outgrown(n) /\ Form(n, Chain(Kept(n)))

Work ==
    /\ \/ \E n \in up :
            \/ \E task \in Tasks(n) : Run(n, Above!Take(n, task))
            \/ Run(n, Above!Begin(n) \/ Above!Report(n) \/ Above!Conclude(n, FALSE))
            \/ Gather(n)
       \/ \E m \in net : Receive(m)
       \/ \E i \in invitations : Install(i)
    /\ UNCHANGED budget

\* The sets of nodes that a partition may cut off from the first.  A configuration may name fewer.
Sides == SUBSET (Node \ {Min(Node)}) \ {{}}

Fail ==
    \/ /\ crashes < MaxCrashes /\ crashes' = crashes + 1 /\ UNCHANGED <<decisions, partitions>>
       /\ \E n \in Node : Crash(n)
    \/ /\ partitions < MaxPartitions /\ partitions' = partitions + 1 /\ UNCHANGED <<decisions, crashes>>
       /\ \E nodes \in Sides : Partition(nodes)

\* Nothing forces a node to return, or a partition to heal.
Recover == ((side # {} /\ Heal) \/ \E n \in Node, journal \in Journal : Restart(n, journal)) /\ UNCHANGED budget

Fact(n) == Run(n, Observe(n, Above!Propose, Above!Decide, Above!Lose)) /\ UNCHANGED <<crashes, partitions>>

Operate(n) == (\E slots \in Spans : Acknowledge(n, slots, Chain(Kept(n)))) /\ UNCHANGED budget

\* With three nodes, there are far fewer states if the world waits for the agents to come to rest.
Due(feature) == feature \in Features => Gathered

\* A random walk would use up all its facts and faults in its first steps.  It puts this in Due's place.
Seldom(feature) == Gathered \/ RandomElement(1..20) = 1

MCNext ==
    \/ Work /\ vars' # vars
    \/ Due("faults at rest") /\ (Fail \/ Recover)
    \/ Due("facts at rest") /\ ("facts apart" \in Features => side # {}) /\ \E n \in Node : Fact(n) \/ Operate(n)

MCSpec == MCInit /\ [][MCNext]_mcVars

FairSpec == MCSpec /\ WF_Essence(Work)

-----------------------------------------------------------------------------
\* The configurations of the rungs above have no restarts, and those of Async only one view.
\* So it does not follow from them that these runs refine every rung, and TLC checks it here.
RefinesCertifier == Above!Above!RefinesCertifier

RefinesLadder == RefinesAsync /\ Above!RefinesSync /\ RefinesCertifier

\* With Sound, this is the promise: those who can reach each other all report.
Gathers == <>[]Gathered

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

\* The last agent standing certifies for itself.
CertifiesAlone == \E n \in Node : up = {n} /\ Members(view[n]) = {n} /\ member[n].through > 0

Healed == partitions > 0 /\ side = {} /\ \A n \in Node : Epoch(n) > FirstEpoch

Restarted == up = Node /\ \E n \in Node : boot[n] > 1

AlarmAfterHeal == Healed /\ AgreementAlarm

AlarmAfterRestart == Restarted /\ AgreementAlarm

CertifiedAfterRestart == Restarted /\ Certified

\* A value was proposed and is decided, and the only record of the proposal is gone.
DoubtAfterRestart == Restarted /\ Doubted /\ history.founded # {} /\ history.invented = {}

\* The same, while the node that has the proposal is down.
DoubtWhileProposerIsDown == PartDoubts /\ \E n \in Node \ up : facts[n].proposed # {}

\* An agent reports a claim that its node made, and has since forgotten.
AlarmOutlivesRecord ==
    Restarted /\ WholeAtRest /\ \A n \in Node : \E f \in member[n].findings : <<f.slot, f.claim>> \notin facts[f.node].log
=============================================================================
