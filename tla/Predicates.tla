----------------------------- MODULE Predicates -----------------------------
(***************************************************************************)
(* A user's predicate: no alarm is false, and no round that is false or    *)
(* open is passed over in silence.                                         *)
(*                                                                         *)
(* Rounds and views are as in Sync.tla: each member answers at a moment of *)
(* its own, and the root is given the sum.  A member may also evict, and   *)
(* restart from its journal with another roster or another predicate.      *)
(* Evaluation.tla has what each step computes.                             *)
(***************************************************************************)
EXTENDS Evaluation

VARIABLES
    view,       \* view[n]: [id, tree, setting].  Agents whose settings differ refuse each other.
    member,     \* member[n]: see InNewView
    auditor,    \* auditor[n]: see NewAuditor; None unless n is its view's root
    rounds,     \* the rounds of queries begun and not concluded
    entered,    \* every <<n, view>> there has been: no agent holds this
    history     \* what has happened, whether or not any agent remembers: no agent reads it

vars == <<view, member, auditor, rounds, entered, history>>

Members(v) == DOMAIN v.tree

Root(v) == CHOOSE n \in Members(v) : v.tree[n] = None

IsWhole(v) == Members(v) = v.setting.roster

\* A node outside its view has yet to be started.
Running == {n \in Node : n \in Members(view[n])}

AuditorIn(v, n) == IF n = Root(v) THEN NewAuditor ELSE None

RoundsOf(n) == {round \in rounds : round.view = view[n].id}

TypeOK ==
    \A n \in Node :
        LET own == Own(member[n])
        IN  /\ Members(view[n]) \subseteq view[n].setting.roster
            /\ (auditor[n] # None) = (n = Root(view[n]))
            /\ own.claims \subseteq (Slot \ UpTo(own.forgotten)) \X BOOLEAN
            /\ own.dirty \subseteq Slot \ UpTo(own.forgotten)
            /\ own.answered \subseteq Held(member[n], Obs)

\* The agents start in the views that view gives them.
Init ==
    /\ member = [n \in Node |-> InNewView(FirstMember)]
    /\ auditor = [n \in Node |-> AuditorIn(view[n], n)]
    /\ rounds = {}
    /\ entered = {<<n, view[n]>> : n \in Running}
    /\ history = [
        said    |-> {},     \* every report, also those that were refused or evicted
        brought |-> [n \in Node |-> {}],    \* those that n held when its view began
        shown   |-> {},     \* <<view, report>>: put before a running round
        proved  |-> {},     \* those that were shown together, and made the predicate true
        dealt   |-> {},     \* <<counts, slot>>: an operator has acknowledged that round of that predicate
        past    |-> {},     \* the reports that an operator had dealt with, when their agent's predicate changed
        refused |-> {},     \* for "rising": the reports that came after their agent had evicted the round, and were news
        late    |-> {}]     \* the reports of a round whose trace their agent knew to be acknowledged, until another is

-----------------------------------------------------------------------------
(* The truth.  It goes by every report that the missing members might make. *)

Reports(n, pairs) == {[setting |-> view[n].setting, node |-> n, slot |-> pair[1], leads |-> pair[2]] : pair \in pairs}

About(reports, setting, slot) == {r \in reports : r.setting = setting /\ r.slot = slot}

Contradicted(reports) == {r \in reports : [r EXCEPT !.leads = ~@] \in reports}

Holds(setting, leaders) == Cardinality(leaders) \in setting.counts

\* What the predicate may come to, given some reports about one round.
Outcomes(setting, reports) ==
    LET Fits(leaders) == \A r \in reports \ Contradicted(reports) : r.leads = (r.node \in leaders)
    IN  {Holds(setting, leaders) : leaders \in {some \in SUBSET setting.roster : Fits(some)}}

IsFalse(reports, setting, slot) == Outcomes(setting, About(reports, setting, slot)) = {FALSE}

IsTrue(reports, setting, slot) ==
    LET about == About(reports, setting, slot)
    IN  /\ Contradicted(about) = {}
        /\ \/ Outcomes(setting, about) = {TRUE}
           \/ Sort = "reporters" /\ Holds(setting, {r.node : r \in {r \in about : r.leads}})

\* For "rising": b is FALSE, and a is an earlier TRUE of the same node.
GoesBack(a, b) == a.node = b.node /\ a.slot < b.slot /\ a.leads /\ ~b.leads

\* The reports that go back on the one just before them.
Lapses(reports) ==
    LET sound == reports \ Contradicted(reports)
    IN  {b \in sound : \E a \in sound : GoesBack(a, b) /\ ~\E c \in sound : c.node = a.node /\ c.slot \in a.slot + 1..b.slot - 1}

-----------------------------------------------------------------------------
(* What the nodes report, and what retention takes away. *)

Change(n, m) == member' = [member EXCEPT ![n] = m] /\ UNCHANGED <<view, auditor, rounds, entered>>

Observe(n, slot, leads) ==
    /\ n \in Running /\ Change(n, Observed(member[n], slot, leads))
    /\ LET report == Reports(n, {<<slot, leads>>})
       IN  history' = [history EXCEPT !.said = @ \cup report,
                                      !.refused = IF Sort = "rising" /\ slot <= Own(member[n]).forgotten THEN @ \cup (report \ history.said) ELSE @,
                                      !.late = IF slot <= member[n].findings[Obs].excused THEN @ \cup report ELSE @]

Evict(n, through) == through \in Held(member[n], Obs) /\ Change(n, Forgo(member[n], through)) /\ UNCHANGED history

-----------------------------------------------------------------------------
(* The rounds of queries. *)

Take(n, task) ==
    /\ auditor[n] # None /\ auditor[n].agenda = <<>>
    /\ auditor' = [auditor EXCEPT ![n] = Push(@, task)]
    /\ UNCHANGED <<view, member, rounds, entered, history>>

\* A member learns and answers in one step.
Respond(n, query) ==
    /\ member' = [member EXCEPT ![n] = HandOver(LearnEvaluation(@, query.outcome), query.task)]
    /\ history' = [history EXCEPT !.shown = @ \cup ({view[n].id} \X Reports(n, Within(Own(member[n]).claims, Evaluated(query.task))))]
    /\ UNCHANGED <<view, auditor, entered>>

Begin(n) ==
    /\ auditor[n] # None /\ auditor[n].agenda # <<>> /\ RoundsOf(n) = {}
    /\ LET query == [task |-> Head(auditor[n].agenda), outcome |-> auditor[n].outcome]
       IN  /\ Respond(n, query)
           /\ rounds' = rounds \cup {[view |-> view[n].id, query |-> query, heard |-> {n}, total |-> Answer(member'[n], query.task)]}

Contribute(n) ==
    \E round \in RoundsOf(n) :
        /\ n \in Running \ round.heard /\ Respond(n, round.query)
        /\ rounds' = (rounds \ {round}) \cup
            {[round EXCEPT !.heard = @ \cup {n}, !.total = Combine(@, Answer(member'[n], round.query.task))]}

Conclude(n, resurvey) ==
    \E round \in RoundsOf(n) :
        /\ auditor[n] # None /\ round.heard = Members(view[n])
        /\ auditor' = [auditor EXCEPT ![n] = Conclusion(@, view[n].setting, IsWhole(view[n]), round.total, resurvey)]
        /\ rounds' = rounds \ {round}
        /\ LET shown   == {s \in history.shown : s[1] = round.view}
               reports == {s[2] : s \in shown}
               proved  == {r \in reports : r.slot \in DOMAIN round.total.table /\ IsTrue(reports, r.setting, r.slot)}
           IN  history' = [history EXCEPT !.shown = @ \ shown, !.proved = @ \cup proved]
        /\ UNCHANGED <<view, member, entered>>

-----------------------------------------------------------------------------
(* Views come from an oracle.  An id names one view, and a member enters it once. *)

Enter(n, v, m, past) ==
    /\ n \in Members(v) /\ <<n, v>> \notin entered /\ \A e \in entered : e[2].id = v.id => e[2] = v
    /\ view' = [view EXCEPT ![n] = v]
    /\ entered' = entered \cup {<<n, v>>}
    /\ member' = [member EXCEPT ![n] = InNewView(m)]
    /\ auditor' = [auditor EXCEPT ![n] = AuditorIn(v, n)]
    /\ history' = [past EXCEPT !.brought[n] = Reports(n, Own(m).claims)]
    /\ UNCHANGED rounds

MayStay(n, v) == n \in Running /\ v.setting = view[n].setting

Install(n, v) == MayStay(n, v) /\ Enter(n, v, member[n], history)

Acknowledge(n, through, v) ==
    LET m     == member[n]
        shown == Shown(m, through)
    IN  /\ MayStay(n, v) /\ shown # NoFindings
        /\ Enter(n, v, [m EXCEPT !.findings = Acknowledged(@, shown)],
                 [history EXCEPT !.dealt = @ \cup ({v.setting.counts} \X shown[Obs].acknowledged),
                                 !.late  = {r \in @ : r.slot > m.findings[Obs].expired}])

Restart(n, v) ==
    LET was   == view[n].setting
        anew  == v.setting.counts # was.counts
        m     == Recalled(member[n])
        f     == m.findings[Obs]
        dealt == {r \in history.said : r.node = n /\ (r.slot \in f.acknowledged \/ (r.slot <= f.excused /\ r \notin history.late))}
    IN  Enter(n, v, IF v.setting = was THEN m ELSE Outdated(m, anew), [history EXCEPT !.past = IF anew THEN @ \cup dealt ELSE @])

-----------------------------------------------------------------------------
(* Rest: the root has nothing to ask, and another Poll would change nothing. *)

\* The views that all their members are in.
Calm == {v \in {view[n] : n \in Node} : \A n \in Members(v) : view[n] = v}

Forgotten(v) == Max({Own(member[n]).forgotten : n \in Members(v)})

Dirty(v) == UNION {Own(member[n]).dirty : n \in Members(v)}

\* Some member has a trace that the root has not heard of.
Untold(v) ==
    LET known == auditor[Root(v)].findings
    IN  \E n \in Members(v) : LET both == Join(known, member[n].findings)[Obs]
                              IN  both.expired > known[Obs].expired \/ both.relapse > known[Obs].relapse

Told(v) ==
    LET a == auditor[Root(v)]
    IN  /\ a.outcome = [NoOutcome EXCEPT !.settled = TRUE, !.forgotten = Forgotten(v),
                                         !.news = [caughtUp |-> TRUE, undetermined |-> Hull(a.undetermined)]]
        /\ ~Untold(v)
        /\ \A n \in Members(v) : LearnEvaluation(member[n], a.outcome) = member[n]

Resting == {v \in Calm : auditor[Root(v)].agenda = <<>> /\ Dirty(v) = {} /\ Told(v)}

-----------------------------------------------------------------------------
(* The promises. *)

Found(n) == member[n].findings[Obs]

\* Agent n reports the round, or an operator has dealt with it.
Flagged(n, slot) == slot \in Found(n).violated \cup Found(n).acknowledged

\* The agent has a trace of the round, or had one until an operator dealt with it.  That does not cover a report that came later.
Traced(n, r) == r.slot <= Found(n).expired \/ (r.slot <= Found(n).excused /\ r \notin history.late)

\* What the members of a view have reported under its setting.
SaidIn(v) == {r \in history.said : r.setting = v.setting /\ r.node \in Members(v)}

\* A violated round is false by reports that were made under one setting.  A node
\* that contradicts itself afterwards does not take the alarm back.
NoFalseAlarm ==
    \A n \in Node : \A slot \in Found(n).violated :
        \E setting \in {r.setting : r \in history.said} :
            \E reports \in SUBSET About(history.said, setting, slot) : IsFalse(reports, setting, slot)

\* A report that its agent has refused, evicted or outdated made the predicate true, or that agent's findings speak of it.
LeavesATrace ==
    \A r \in history.said :
        \/ r \in Reports(r.node, Own(member[r.node]).claims) \cup history.proved \cup history.past
        \/ Flagged(r.node, r.slot) \/ Traced(r.node, r)

\* At rest, every member has each false round as violated or acknowledged, and each open one as that or in doubt.
\* Only once some member has evicted the round may a trace stand for that.
NothingIsMissed ==
    \A v \in Resting : \A n \in Members(v), r \in SaidIn(v) :
        \/ Flagged(n, r.slot)
        \/ IF r.slot <= Forgotten(v) THEN r \in history.proved \/ Traced(n, r)
           ELSE /\ ~IsFalse(SaidIn(v), v.setting, r.slot)
                /\ IsTrue(SaidIn(v), v.setting, r.slot) \/ r.slot \in member[n].view.news.undetermined

\* At rest, the doubts are the root's, and each has a cause.
NoNeedlessDoubt ==
    \A v \in Resting : \A n \in Members(v) :
        /\ member[n].view.doubts = auditor[Root(v)].undetermined
        /\ \A slot \in member[n].view.doubts :
            /\ ~IsTrue(SaidIn(v), v.setting, slot) \/ (Sort = "reporters" /\ ~IsWhole(v))
            /\ ~IsFalse(SaidIn(v), v.setting, slot) /\ slot \notin Found(n).acknowledged

\* An agent gives no verdict until it has caught up.  From then on, at rest or not, it accounts
\* for each round that is not true by what the members brought into the view, and have not added to.
NoEarlyYes ==
    \A v \in Calm : \A n \in Members(v) :
        LET brought == UNION {history.brought[m] : m \in Members(v)}
        IN  member[n].view.news.caughtUp => \A slot \in {r.slot : r \in brought} \ UpTo(Forgotten(v)) :
                \/ About(SaidIn(v), v.setting, slot) # About(brought, v.setting, slot)
                \/ IsTrue(brought, v.setting, slot) \/ Flagged(n, slot) \/ slot \in member[n].view.news.undetermined

\* At rest, a round that was acknowledged under another predicate is not thereby excused under this one.
AcknowledgedForOnePredicate ==
    \A v \in Resting : \A n \in Members(v), slot \in Slot \ UpTo(Forgotten(v)) :
        IsFalse(SaidIn(v), v.setting, slot) => slot \in Found(n).violated \/ <<v.setting.counts, slot>> \in history.dealt

\* A round may pass while members are silent, and be evicted.  If their reports make it false after all, that shows at rest.
SilenceHidesNothing ==
    \A v \in Resting : \A n \in Members(v), r \in SaidIn(v) :
        IsFalse(SaidIn(v), v.setting, r.slot) => Flagged(n, r.slot) \/ r.slot <= Higher(Found(n).expired, Found(n).excused)

-----------------------------------------------------------------------------
(* The promises for "rising", in place of those above. *)

NoFalseLapse == \A n \in Node : \A slot \in Found(n).violated : \E a, b \in history.said : b.slot = slot /\ GoesBack(a, b)

\* At rest, every member has each lapse, in whatever order the reports came, and whether or not
\* the earlier round is still held.  A trace may stand for it only once the later one is evicted.
NoLapseIsMissed ==
    \A v \in Resting : \A n \in Members(v), r \in Lapses(SaidIn(v) \ history.refused) :
        Flagged(n, r.slot) \/ (r.slot <= Forgotten(v) /\ Traced(n, r))

\* No node waits for another.  A round is in doubt only for a contradiction, and expires only for that, or when its own node evicts it.
NoNeedlessWait ==
    LET torn == {r.slot : r \in Contradicted(history.said)}
    IN  \A n \in Node :
        /\ member[n].view.doubts \subseteq torn
        /\ Found(n).expired \in {0} \cup torn \cup {r.slot : r \in {r \in history.said : r.slot <= Own(member[r.node]).forgotten}}
=============================================================================
