------------------------------- MODULE Service -------------------------------
(***************************************************************************)
(* The agents check what clients were told, and who won each term.         *)
(*                                                                         *)
(* Rounds and views are as in Sync.tla: each member answers at a moment of *)
(* its own, and the root is given the sum.  Timetables.tla and             *)
(* Refusals.tla have what each query computes, and Assurances.tla the      *)
(* properties.                                                             *)
(***************************************************************************)
EXTENDS Timetables, Refusals

VARIABLES
    view,       \* view[n]: [id, tree]
    member,     \* member[n]: see Blank
    auditor,    \* auditor[n]: see NewAuditor; None unless n is its view's root
    rounds,     \* the rounds of queries begun and not concluded
    history     \* what has happened, whether or not any agent remembers: no agent reads it

vars == <<view, member, auditor, rounds, history>>

Members(v) == DOMAIN v.tree

Root(v) == CHOOSE n \in Members(v) : v.tree[n] = None

IsWhole(v) == Members(v) = Node

AuditorIn(v, n) == IF n = Root(v) THEN NewAuditor ELSE None

RoundsOf(n) == {round \in rounds : round.view = view[n].id}

TypeOK ==
    \A n \in Node :
        LET m == member[n]
        IN  /\ (auditor[n] # None) = (n = Root(view[n]))
            /\ {o.slot : o \in m.operations} = Held(m, "clients")
            /\ m.fresh \cup m.lanes.clients.answered \subseteq Held(m, "clients")
            /\ \A value \in Value : m.attempts[value].paired <= m.attempts[value].proposals

\* The agents start in the views that view gives them, and may have missed facts about the slots up to doubtful.
Init(doubtful) ==
    /\ member = [n \in Node |-> Blank(doubtful)]
    /\ auditor = [n \in Node |-> AuditorIn(view[n], n)]
    /\ rounds = {}
    /\ history = [
        served   |-> {},    \* every operation that was reported, also those that were refused or evicted
        dropped  |-> {},    \* those that happened, and were not
        decided  |-> {},    \* <<node, slot, claim>>
        led      |-> {},    \* <<node, term>>
        live     |-> [value \in Value |-> 0],   \* the proposals that have not failed, on or off the record
        failed   |-> {},    \* the values that had been proposed and had no live proposal, at some moment after a decision's grace
        aged     |-> [operations |-> {}, values |-> {}],   \* the acks and decided values that have waited out a grace
        tardy    |-> {},    \* the attempts that came more than a grace after a retry of theirs
        late     |-> {}]    \* the operations that came to an agent with an excused trace, since the last acknowledgement

-----------------------------------------------------------------------------
(* What the nodes report, and what retention takes away. *)

Change(n, m) == member' = [member EXCEPT ![n] = m] /\ UNCHANGED <<view, auditor, rounds>>

\* One ack makes a retry of another if it started earlier, or may have.
Excuses(attempt, ack) ==
    /\ ~IsRead(ack) /\ attempt.slot = ack.slot /\ attempt.value = ack.value
    /\ attempt.start < ack.start \/ (OwnClocks /\ attempt.node # ack.node)

Happened(o) == [history EXCEPT !.tardy = IF \E ack \in history.aged.operations : Excuses(o, ack) THEN @ \cup {o} ELSE @]

Serve(o) ==
    /\ Change(o.node, Served(member[o.node], o))
    /\ history' = [Happened(o) EXCEPT !.served = @ \cup {o},
                                      !.late   = IF member[o.node].findings.clients.excused > 0 /\ o \notin history.served THEN @ \cup {o} ELSE @]

Lead(n, term) == Change(n, Led(member[n], term)) /\ history' = [history EXCEPT !.led = @ \cup {<<n, term>>}]

Decide(n, slot, value, gap) ==
    /\ Change(n, Logged(member[n], slot, value, gap))
    /\ history' = [history EXCEPT !.decided = @ \cup {<<n, slot, value>>} \cup {<<n, empty, Empty>> : empty \in gap}]

Propose(n, value) == Change(n, Proposed(member[n], value)) /\ history' = [history EXCEPT !.live[value] = @ + 1]

\* A reject is for a proposal that was made, though perhaps at another node.
Reject(n, value) ==
    /\ history.live[value] > 0 /\ Change(n, Rejected(member[n], value))
    /\ history' = [history EXCEPT !.live[value] = @ - 1,
                                  !.failed      = IF history.live[value] = 1 THEN @ \cup ({value} \cap history.aged.values) ELSE @]

\* The node drops an operation or a proposal, and says that it has dropped something.
LoseOperation(o) == Change(o.node, Lost(member[o.node])) /\ history' = [Happened(o) EXCEPT !.dropped = @ \cup {o}]

LoseProposal(n, value) == Change(n, Lost(member[n])) /\ history' = [history EXCEPT !.live[value] = @ + 1]

\* A proposal that was made before the run, and is no longer in flight above the slots that are doubtful.
Missed(value) == history' = [history EXCEPT !.live[value] = @ + 1] /\ UNCHANGED <<view, member, auditor, rounds>>

Evict(n, lane, through) == through \in Held(member[n], lane) /\ Change(n, Forget(member[n], lane, through)) /\ UNCHANGED history

Fade(n) == Change(n, Faded(member[n])) /\ UNCHANGED history

-----------------------------------------------------------------------------
(* A member's part in a round, and the root's. *)

Settled(m, gone) ==
    [Closed(Closed(m, "clients", gone.clients), "terms", gone.terms) EXCEPT
        !.view.doubts = [log |-> @.log \ UpTo(gone.log), clients |-> @.clients \ UpTo(gone.clients)]]

Informed(m, whole, query) ==
    LET outcome == query.outcome
        kind    == outcome.after.kind
        heard   == CASE kind = "Order"   -> LearnOrder(m, whole, outcome)
                     [] kind = "Examine" -> LearnExamine(m, whole, outcome)
                     [] kind = "Collect" -> LearnCollected(m, outcome.values)
                     [] kind = "Weigh"   -> LearnWeighed(m, outcome.after.values, outcome.values)
                     [] kind = "Scan"    -> LearnScan(m, whole, outcome)
                     [] kind = "Ask"     -> LearnAsk(m, whole, outcome)
                     [] OTHER            -> m
        told    == [heard EXCEPT !.findings = Merged(@, query.findings), !.view.news = query.news]
    IN  IF outcome.settled THEN Settled(told, outcome.forgotten) ELSE told

\* The member after it has answered, and its answer.
Reply(m, query) ==
    LET task == query.task
        slot == Max(task.slots)
        Only(part) == [member |-> m, part |-> part]
    IN  CASE task.kind = "Order"   -> Order(m, task.slots, query.outcome.forgotten.clients)
          [] task.kind = "Examine" -> Only([s \in task.slots |-> Testify(m, s)])
          [] task.kind = "Collect" -> Only(Offered(m))
          [] task.kind = "Weigh"   -> Only(Weights(m, task.values))
          [] task.kind = "Scan"    -> [member |-> Scanned(m, task.lane, task.slots), part |-> ScanAnswer(m, task.lane, slot)]
          [] task.kind = "List"    -> Only(ClaimsAt(m, task.lane, slot) \ {Empty})
          [] task.kind = "Ask"     -> Only(AskAnswer(m, task.lane, slot, task.values))
          [] task.kind = "Survey"  -> Only(m.findings)
          [] OTHER                 -> Only(None)

\* An ack cannot be compared with a log that is gone.
Gone(m) == [log |-> Log(m).forgotten, clients |-> Higher(m.lanes.clients.forgotten, Log(m).forgotten), terms |-> m.lanes.terms.forgotten]

Combine(kind, a, b) == [
    forgotten |-> [lane \in DOMAIN a.forgotten |-> Higher(a.forgotten[lane], b.forgotten[lane])],
    part      |-> CASE kind = "Order"   -> CombineTimetables(a.part, b.part)
                    [] kind = "Examine" -> [s \in DOMAIN a.part |-> CombineCases(s, a.part[s], b.part[s])]
                    [] kind = "Collect" -> Lowest(a.part \cup b.part)
                    [] kind = "Weigh"   -> CombineWeights(a.part, b.part)
                    [] kind = "Scan"    -> CombineScans(a.part, b.part)
                    [] kind = "List"    -> a.part \cup b.part
                    [] kind = "Ask"     -> CombineAsks(a.part, b.part)
                    [] kind = "Survey"  -> Merged(a.part, b.part)
                    [] OTHER            -> None]

Judge(a, whole, task, part) ==
    CASE task.kind = "Order"   -> JudgeOrder(a, task.slots, part)
      [] task.kind = "Examine" -> JudgeExamine(a, whole, task, part)
      [] task.kind = "Collect" -> JudgeCollect(a, part)
      [] task.kind = "Weigh"   -> JudgeWeigh(a, part)
      [] task.kind = "Scan"    -> JudgeScan(a, task, part)
      [] task.kind = "List"    -> JudgeList(a, task, part)
      [] task.kind = "Ask"     -> JudgeAsk(a, whole, task, part)
      [] task.kind = "Name"    -> [a EXCEPT !.findings = Raised(@, task.first)]
      [] task.kind = "Survey"  -> [a EXCEPT !.findings = Merged(@, part)]
      [] OTHER                 -> a

NewsOf(a) == [doubts |-> Hull(a.doubts), unheld |-> Hull(a.unheld), unproven |-> Hull(a.unproven)]

\* A term is no slot, and holds no certificate back.
FirstSlot(findings) == Min(findings.log.violated \cup findings.clients.violated)

Conclusion(a, whole, total, resurvey) ==
    LET task   == Head(a.agenda)
        gone   == total.forgotten
        judged == Judge([a EXCEPT !.agenda = Tail(@), !.outcome = [NoOutcome EXCEPT !.after = task, !.forgotten = gone],
                                  !.doubts = @ \ UpTo(gone.log), !.unheld = @ \ UpTo(gone.clients), !.unproven = @ \ UpTo(gone.clients)],
                        whole, task, total.part)
    IN  IF judged.agenda # <<>> THEN judged
        ELSE IF resurvey /\ task.kind # "Survey" THEN Push(judged, Survey)
        ELSE IF FirstSlot(judged.findings) = FirstSlot(a.findings) THEN [judged EXCEPT !.outcome.settled = TRUE, !.news = NewsOf(judged)]
        ELSE judged

-----------------------------------------------------------------------------
(* The rounds of queries. *)

IsIdle(n) == auditor[n] # None /\ auditor[n].agenda = <<>>

Take(n, task) == IsIdle(n) /\ auditor' = [auditor EXCEPT ![n] = Push(@, task)] /\ UNCHANGED <<view, member, rounds, history>>

\* A grace passes, and the root takes the second looks that were waiting for that.
Ripen(n) ==
    /\ IsIdle(n) /\ auditor[n].deferred # <<>>
    /\ auditor' = [auditor EXCEPT ![n].agenda = auditor[n].deferred, ![n].deferred = <<>>]
    /\ LET values == {d[3] : d \in history.decided} \ {Empty}
       IN  history' = [history EXCEPT !.aged   = [operations |-> Acks(history.served), values |-> values],
                                      !.failed = @ \cup {value \in values : history.live[value] = 0}]
    /\ UNCHANGED <<view, member, rounds>>

QueryOf(a) == [task |-> IF a.agenda = <<>> THEN Poll ELSE Head(a.agenda), outcome |-> a.outcome, findings |-> a.findings, news |-> a.news]

\* A member learns and answers in one step.
Respond(n, query, Sent(_)) ==
    \E reply \in {Reply(Informed(member[n], IsWhole(view[n]), query), query)} :
        /\ member' = [member EXCEPT ![n] = reply.member]
        /\ rounds' = Sent([forgotten |-> Gone(reply.member), part |-> reply.part])
        /\ UNCHANGED <<view, auditor, history>>

Begin(n) ==
    /\ auditor[n] # None /\ auditor[n].agenda # <<>> /\ RoundsOf(n) = {}
    /\ LET query == QueryOf(auditor[n])
       IN  Respond(n, query, LAMBDA own : rounds \cup {[view |-> view[n].id, query |-> query, heard |-> {n}, total |-> own]})

Contribute(n) ==
    \E round \in RoundsOf(n) :
        /\ n \notin round.heard
        /\ Respond(n, round.query, LAMBDA own :
            (rounds \ {round}) \cup {[round EXCEPT !.heard = @ \cup {n}, !.total = Combine(round.query.task.kind, @, own)]})

Conclude(n, resurvey) ==
    \E round \in RoundsOf(n) :
        /\ auditor[n] # None /\ round.heard = Members(view[n])
        /\ auditor' = [auditor EXCEPT ![n] = Conclusion(@, IsWhole(view[n]), round.total, resurvey)]
        /\ rounds' = rounds \ {round}
        /\ UNCHANGED <<view, member, history>>

-----------------------------------------------------------------------------
(* Views come from an oracle.  An id names one view, and a member enters it once. *)

Enter(n, v, m) ==
    /\ n \in Members(v) /\ v.id > view[n].id
    /\ view' = [view EXCEPT ![n] = v]
    /\ member' = [member EXCEPT ![n] = InNewView(m)]
    /\ auditor' = [auditor EXCEPT ![n] = AuditorIn(v, n)]
    /\ UNCHANGED rounds

Install(n, v) == Enter(n, v, member[n]) /\ UNCHANGED history

Acknowledge(n, through, v) ==
    LET m     == member[n]
        shown == Shown(m, through)
    IN  /\ shown # NoFindings /\ Enter(n, v, [m EXCEPT !.findings = WithAlarms(Acknowledged(@, shown), @.alarms)])
        /\ history' = [history EXCEPT !.late = {}]

-----------------------------------------------------------------------------
(* Rest: the root has nothing to ask, and another Poll would change nothing. *)

\* The views that all their members are in.
Calm == {v \in {view[n] : n \in Node} : \A n \in Members(v) : view[n] = v}

Forgotten(v) == [lane \in {"log", "clients", "terms"} |-> Max({Gone(member[n])[lane] : n \in Members(v)})]

Dirty(v, lane) == UNION {member[n].lanes[lane].dirty : n \in Members(v)}

Uncollected(v) == UNION {Elements(member[n].view.untold) : n \in Members(v)}

\* Some member has a trace or an alarm that the root has not heard of.
Untold(v) == \E n \in Members(v) : Merged(auditor[Root(v)].findings, member[n].findings) # auditor[Root(v)].findings

Told(v) ==
    LET a == auditor[Root(v)]
    IN  /\ a.outcome = [NoOutcome EXCEPT !.settled = TRUE, !.forgotten = Forgotten(v)]
        /\ ~Untold(v)
        /\ \A n \in Members(v) : Informed(member[n], IsWhole(v), QueryOf(a)) = member[n]

HasWork(v) == Dirty(v, "log") \cup Dirty(v, "clients") \cup Dirty(v, "terms") \cup Uncollected(v) # {}

\* Nothing is left but to wait for a grace.
IsQuiet(v) == IsIdle(Root(v)) /\ ~HasWork(v) /\ Told(v)

Resting == {v \in Calm : auditor[Root(v)].deferred = <<>> /\ IsQuiet(v)}
=============================================================================
