------------------------------- MODULE Agents -------------------------------
(***************************************************************************)
(* What the three lower rungs have in common: each agent's state, the      *)
(* effect that each step has on it, and the promises about it.  The rungs  *)
(* differ in when those steps may be taken.                                *)
(*                                                                         *)
(* A view is [id, tree], and a tree is a function from each member to its  *)
(* parent.  That the tree is one is for Tree.tla to establish.             *)
(***************************************************************************)
EXTENDS Facts, Queries

VARIABLES
    view,       \* view[n]: the view that n is in
    member,     \* member[n]: see FreshMember
    auditor,    \* auditor[n]: see FreshAuditor; None unless n is its view's root
    entered,    \* every <<n, view>> there has been: no agent holds this
    rounds      \* the rounds begun and not concluded, seen from above: no agent holds this

agents == <<facts, history, view, member, auditor, entered, rounds>>

Members(v) == DOMAIN v.tree

Root(v) == CHOOSE n \in Members(v) : v.tree[n] = None

Whole(n) == Members(view[n]) = Node

AuditorIn(v, n) == IF v.tree[n] = None THEN FreshAuditor ELSE None

Ranges == {low..high : low, high \in Slot} \ {{}}

\* What Take may put on the agenda.
Openings == {Task("Scan", range) : range \in Ranges} \cup {Task("Poll", {})}

AgentsTypeOK ==
    /\ FactsTypeOK
    /\ \A n \in Node :
        /\ <<n, view[n]>> \in entered
        /\ member[n].dirty \subseteq Extent(facts[n].log)
        /\ member[n].vouched \subseteq facts[n].log \cap history.founded
        /\ member[n].acknowledged \subseteq history.acknowledged \ {f.slot : f \in member[n].findings}
        /\ {member[n].through, member[n].certified} \subseteq Slot \cup {0}
        /\ (auditor[n] # None) = (n = Root(view[n]))
    /\ \A a, b \in rounds : a.view = b.view => a = b

\* The agents start in the views that view gives them.
AgentsInit ==
    /\ FactsInit
    /\ member = [n \in Node |-> FreshMember]
    /\ auditor = [n \in Node |-> AuditorIn(view[n], n)]
    /\ entered = {<<n, view[n]>> : n \in Node}
    /\ rounds = {}

-----------------------------------------------------------------------------
OnPropose(n, value) == RecordProposal(n, value) /\ UNCHANGED <<view, member, auditor, entered, rounds>>

OnLose(n, values) == RecordLoss(n, values) /\ UNCHANGED <<view, member, auditor, entered, rounds>>

\* News makes its slots dirty, and takes back any certificate that covers them.
OnDecide(n, d) ==
    /\ RecordDecision(n, d)
    /\ LET old    == facts[n]
           new    == facts'[n]
           gap    == Gap(d.slot, d.prev)
           news   == (IF <<d.slot, d.value>> \notin old.log \/ new.internal # old.internal THEN {d.slot} ELSE {})
                         \cup IF gap \X {Empty} \subseteq old.log THEN {} ELSE gap
           passed == IF old.log = {} THEN {} ELSE High(old.log) + 1..d.slot
       IN  member' = [member EXCEPT ![n] = Withdraw([@ EXCEPT !.dirty = @ \cup news \cup passed], Whole(n), new.log, news)]
    /\ UNCHANGED <<view, auditor, entered, rounds>>

OnTake(n, task) ==
    /\ auditor[n] # None /\ auditor[n].agenda = <<>>
    /\ auditor' = [auditor EXCEPT ![n] = Push(@, task)]
    /\ UNCHANGED <<facts, history, view, member, entered, rounds>>

HasWork(n) == auditor[n] # None /\ auditor[n].agenda # <<>>

\* The root keeps its suspects to itself.
NextQuery(n) == [task |-> [Head(auditor[n].agenda) EXCEPT !.suspects = {}], outcome |-> auditor[n].outcome]

\* A member learns and answers in one step.  AnswerGiven is the answer of that step.
Respond(n, query) ==
    /\ member' = [member EXCEPT ![n] = HandOver(Learn(@, facts[n], Whole(n), query.outcome), facts[n], query.task)]
    /\ UNCHANGED <<facts, history, view, auditor, entered>>

AnswerGiven(n, query) == Answer(n, member'[n], facts[n], query.task)

RoundsOf(n) == {round \in rounds : round.view = view[n].id}

OnBegin(n) ==
    /\ Respond(n, NextQuery(n))
    /\ rounds' = rounds \cup
        {[view |-> view[n].id, query |-> NextQuery(n), heard |-> {n}, total |-> AnswerGiven(n, NextQuery(n))]}

OnContribute(n, query) ==
    /\ Respond(n, query)
    /\ rounds' = (rounds \ RoundsOf(n)) \cup
        {[round EXCEPT !.heard = @ \cup {n}, !.total = Combine(@, AnswerGiven(n, query))] : round \in RoundsOf(n)}

OnConclude(n, total, resurvey) ==
    /\ auditor' = [auditor EXCEPT ![n] = Conclusion(@, Whole(n), total, resurvey)]
    /\ rounds' = rounds \ RoundsOf(n)
    /\ UNCHANGED <<facts, history, view, member, entered>>

\* The members of a new view may never have been compared, so all is dirty again.
Enter(n, v, m, log) ==
    /\ view' = [view EXCEPT ![n] = v]
    /\ entered' = entered \cup {<<n, v>>}
    /\ member' = [member EXCEPT ![n] = [m EXCEPT !.scanned = {}, !.doubts = {}, !.through = 0,
                                                 !.dirty = IF "recompare" \in Unrepaired THEN @ ELSE Extent(log)]]
    /\ auditor' = [auditor EXCEPT ![n] = AuditorIn(v, n)]
    /\ UNCHANGED rounds

OnInstall(n, v) == Enter(n, v, member[n], facts[n].log) /\ UNCHANGED <<facts, history>>

\* The agent leaves its view in the same step.  A root relies on its members knowing
\* the same first finding as it does, and only the next view's Survey restores that.
OnAcknowledge(n, slots, v) == RecordAcknowledgement(slots) /\ Enter(n, v, Find(member[n], {}, slots), facts[n].log)

\* A journal keeps the facts, the findings, the acknowledged slots and what was vouched for.
Recalled(n) == Find([FreshMember EXCEPT !.vouched = member[n].vouched], member[n].findings, member[n].acknowledged)

OnRestart(n, v, journal) ==
    /\ IF journal THEN UNCHANGED <<facts, history>> ELSE Forget(n)
    /\ Enter(n, v, IF journal THEN Recalled(n) ELSE FreshMember, facts'[n].log)

\* All that safety asks of views: an id names one view, and a member enters it once.
MayEnter(n, v) ==
    /\ n \in Members(v) /\ <<n, v>> \notin entered
    /\ \A e \in entered : e[2].id = v.id => e[2] = v

-----------------------------------------------------------------------------
(* The promises that Certifier.tla cannot state, since they speak of views. *)

\* The views that all their members are in.
Calm == {v \in {view[n] : n \in Node} : \A n \in Members(v) : view[n] = v}

Dirty(v) == UNION {member[n].dirty : n \in Members(v)}

OnAgenda(v) == LET agenda == auditor[Root(v)].agenda IN UNION {agenda[i].slots : i \in DOMAIN agenda}

\* The slots of the decisions that need a finding or a doubt, and have neither.
Unsettled(v, findings, doubts) ==
    {f.slot : f \in {f \in Mark("validity", Unexplained(Members(v))) \ findings :
        \A n \in Members(v) : <<f.slot, f.claim>> \notin member[n].vouched}} \ doubts

\* The slots at which a member, or an auditor, has something yet to say.
Overlooked(v, holder) ==
    ({f.slot : f \in Violations(Members(v)) \ holder.findings} \cup Unsettled(v, holder.findings, holder.doubts))
        \ holder.acknowledged

\* The invariant that carries the protocol.
DirtyOrOnAgenda ==
    \A v \in Calm : Overlooked(v, auditor[Root(v)]) \subseteq Dirty(v) \cup OnAgenda(v)

\* Every member has heard all that the root has to tell.
Told(v) ==
    LET outcome == auditor[Root(v)].outcome
    IN  /\ outcome.settled
        /\ \A n \in Members(v) : view[n] = v /\ Learn(member[n], facts[n], Whole(n), outcome) = member[n]

AtRest(v) == auditor[Root(v)].agenda = <<>> /\ Dirty(v) = {} /\ Told(v)

\* At rest, every member reports every violation that is not acknowledged, and all report the same.
Sound ==
    \A v \in Calm : AtRest(v) => \A n \in Members(v) :
        /\ Overlooked(v, member[n]) = {}
        /\ member[n].findings = auditor[Root(v)].findings
        /\ member[n].acknowledged = auditor[Root(v)].acknowledged
        /\ member[n].acknowledged \cap auditor[Root(v)].doubts = {}

\* At rest, the certificate is the highest decided slot that every member has
\* reached, with no finding at or below it.
FullyCertified ==
    \A v \in Calm : AtRest(v) => \A n \in Members(v) :
        member[n].through = Max({slot \in SlotsOf(Values(UNION {facts[m].log : m \in Members(v)})) :
            /\ \A m \in Members(v) : High(facts[m].log) >= slot
            /\ \A f \in member[n].findings : slot < f.slot})

(***************************************************************************)
(* Safety holds whatever Take picks.  Liveness needs a root that takes     *)
(* what some member has dirty, and polls while it has something to tell.   *)
(* Offers and nudges are how the Go root comes to know that.               *)
(***************************************************************************)
Wanted(n, task) ==
    IF task.kind = "Poll" THEN Dirty(view[n]) = {} /\ ~Told(view[n])
    ELSE \E m \in Members(view[n]) : task.slots \subseteq member[m].dirty
=============================================================================
