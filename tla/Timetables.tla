----------------------------- MODULE Timetables -----------------------------
(***************************************************************************)
(* The queries about acks and reads, as functions.  They follow order.go   *)
(* and examine.go of the Go package rounds.                                *)
(*                                                                         *)
(* An Order folds earliest ends and latest starts, a page of slots at a    *)
(* time, and raises nothing.  An Examine brings the operations at the      *)
(* slots that it suspects to the root.                                     *)
(***************************************************************************)
EXTENDS Serving

-----------------------------------------------------------------------------
(* Timetables.  Each has a row for the lowest page of the slots that have operations. *)

NoTimetable == [
    rows   |-> <<>>,
    beyond |-> 0,   \* the earliest end above the rows
    before |-> 0,   \* the latest start below the range
    fresh  |-> 0]   \* the earliest end in the range that has yet to be set against before

CombineTimings(a, b) ==
    [end |-> Earliest({a.end, b.end}), read |-> Higher(a.read, b.read), ack |-> Higher(a.ack, b.ack), suspect |-> a.suspect \/ b.suspect]

\* A row that the page has no room for still counts by its end.
CombineTimetables(a, b) ==
    LET all  == [s \in DOMAIN a.rows \cup DOMAIN b.rows |->
                    IF s \notin DOMAIN a.rows THEN b.rows[s] ELSE IF s \notin DOMAIN b.rows THEN a.rows[s] ELSE CombineTimings(a.rows[s], b.rows[s])]
        page == Lowest(DOMAIN all)
    IN  [rows   |-> [s \in page |-> all[s]],
         beyond |-> Earliest({a.beyond, b.beyond} \cup {all[s].end : s \in DOMAIN all \ page}),
         before |-> Higher(a.before, b.before),
         fresh  |-> Earliest({a.fresh, b.fresh})]

\* The last slot of a range that some rows speak for.
Through(listed, range) == IF Cardinality(listed) < Page THEN Max(range) ELSE Max(listed)

\* A read is set against the ends above its slot, and an ack against those at its slot too.
Suspects(table) ==
    {s \in DOMAIN table.rows :
        LET row   == table.rows[s]
            above == Earliest({table.beyond} \cup {table.rows[t].end : t \in DOMAIN table.rows \ UpTo(s)})
        IN  row.suspect \/ Precedes(above, row.read) \/ Precedes(Earliest({above, row.end}), row.ack)}

-----------------------------------------------------------------------------
(* Order, at a member. *)

\* The member's own log holds the value of each ack at a slot, and nothing else.  Durability then follows from agreement.
Backs(m, slot) ==
    \A ack \in Acks(At(m.operations, slot)) :
        ClaimsAt(m, "log", slot) = {ack.value} /\ slot \notin m.findings.log.violated \cup m.findings.log.acknowledged

Timing(m, slot) == [
    end     |-> FirstEnd(At(m.operations, slot)),
    read    |-> IF slot \in ExcusedStarts(m) THEN 0 ELSE ReadStart(m, slot),
    ack     |-> IF slot \in ExcusedStarts(m) THEN 0 ELSE AckStart(m, slot),
    suspect |-> slot \notin m.findings.clients.acknowledged /\ (slot \in m.view.doubts.clients \/ ~Backs(m, slot))]

\* An end at a slot that some member has forgotten is not fresh: that slot expires.
Timetable(m, range, gone) ==
    LET listed == Lowest(Held(m, "clients") \cap range)
    IN  [rows   |-> [slot \in listed |-> Timing(m, slot)],
         beyond |-> FirstEnd(Over(m.operations, Slot \ UpTo(Through(listed, range)))),
         before |-> Higher(LatestStart(m, UpTo(Min(range) - 1)), m.evicted),
         fresh  |-> FirstEnd(Over(m.operations, (listed \cap m.fresh) \ UpTo(gone)))]

\* A new end at or above a slot.  Each lower slot that started after it is compared again, or expires if it has been evicted.
Overtake(m, slot, end) ==
    LET later  == {s \in UpTo(slot - 1) : Precedes(end, LatestStart(m, {s}))}
        traced == IF Precedes(end, m.evicted) THEN Trace(m, "clients", m.lanes.clients.forgotten) ELSE m
    IN  IF end = 0 THEN m ELSE Question(Dirtied(traced, "clients", later), "clients", later)

\* A suspect that started after a fresh end is a new question, whatever was once answered there.
\* It may be evicted before it is examined, and must then leave a trace.
Unsettle(m, suspects, end) ==
    IF "suspects" \in Unrepaired THEN m
    ELSE Question(m, "clients", {s \in suspects : Precedes(end, Higher(ReadStart(m, s), AckStart(m, s)))})

\* With its own clock a member judges its own times, page by page, and lists only what it suspects.
RECURSIVE OrderAlone(_, _, _, _)
OrderAlone(m, range, gone, suspects) ==
    IF range = {} \/ Cardinality(suspects) >= Page
    THEN [member |-> m, part |-> [NoTimetable EXCEPT !.rows = [s \in Lowest(suspects) |-> [end |-> 0, read |-> 0, ack |-> 0, suspect |-> TRUE]]]]
    ELSE LET table == Timetable(m, range, gone)
             told  == Overtake([m EXCEPT !.fresh = @ \ DOMAIN table.rows], Min(range), table.fresh)
         IN  OrderAlone(Unsettle(told, Suspects(table), table.fresh),
                        range \ UpTo(Through(DOMAIN table.rows, range)), gone, suspects \cup Suspects(table))

\* The member after it has answered, and its answer.  It hands over the whole range.
Order(m, range, gone) ==
    LET handed == [m EXCEPT !.lanes.clients.dirty = @ \ range]
        table  == Timetable(m, range, gone)
    IN  IF OwnClocks THEN OrderAlone(handed, range, gone, {})
        ELSE [member |-> IF "suspects" \in Unrepaired THEN [handed EXCEPT !.fresh = @ \ DOMAIN table.rows] ELSE handed, part |-> table]

\* A slot that is dirty again holds something that the Order did not see.  An end stays fresh until its own page
\* is judged: if its row was cut, the starts just below it have yet to be set against it.
LearnOrder(m, whole, outcome) ==
    LET low    == Min(outcome.after.slots)
        told   == Unsettle(Overtake(m, low, outcome.overtaking), outcome.pending, outcome.overtaking)
        seen   == (Held(m, "clients") \cap low..outcome.through) \ m.lanes.clients.dirty
        judged == IF whole THEN (seen \ UpTo(outcome.forgotten.clients)) \ outcome.pending ELSE {}
    IN  [told EXCEPT !.lanes.clients.answered = @ \cup judged, !.fresh = IF "suspects" \in Unrepaired THEN @ ELSE @ \ seen]

-----------------------------------------------------------------------------
(* Order, at the root.  After an overtaking end, a Poll keeps the root from settling before the members have heard. *)

JudgeOrder(a, range, table) ==
    LET through   == Through(DOMAIN table.rows, range)
        pending   == Suspects(table)
        overtakes == Precedes(table.fresh, table.before)
        tell      == overtakes \/ (pending # {} /\ "suspects" \notin Unrepaired)
        Maybe(condition, task) == IF condition THEN <<task>> ELSE <<>>
    IN  [a EXCEPT !.agenda  = Maybe(pending # {}, Task("Examine", "clients", pending)) \o Maybe(overtakes, Poll)
                                \o Maybe(through < Max(range), Task("Order", "clients", range \ UpTo(through))) \o @,
                  !.outcome = [@ EXCEPT !.through = through, !.pending = pending, !.overtaking = IF tell THEN table.fresh ELSE 0]]

-----------------------------------------------------------------------------
(* Examine.  A case is what some members have about one slot. *)

Testify(m, slot) ==
    LET own == At(m.operations, slot)
    IN  [held       |-> ClaimsAt(m, "log", slot),
         told       |-> {ack.value : ack \in Acks(own)},
         operations |-> IF own = {} /\ OwnClocks THEN {} ELSE own \cup FirstAbove(m, slot),
         lossy      |-> slot <= m.doubtful]

CombineCases(slot, a, b) ==
    LET both == a.operations \cup b.operations
    IN  [held       |-> a.held \cup b.held,
         told       |-> a.told \cup b.told,
         operations |-> IF OwnClocks THEN both ELSE Essence(both, slot),
         lossy      |-> a.lossy \/ b.lossy]

\* The operations at a slot that the case shows to be stale, unless an earlier attempt is missing from it.
Inverted(case, slot) ==
    LET Apart(o, p) == OwnClocks /\ o.node # p.node
        IsRetry(ack) == \E o \in At(case.operations, slot) : o.value = ack.value /\ (o.start < ack.start \/ Apart(o, ack))
    IN  {later \in At(case.operations, slot) :
            /\ IsRead(later) \/ ~IsRetry(later)
            /\ \E earlier \in case.operations :
                ~Apart(earlier, later) /\ Precedes(earlier.end, later.start) /\ (IsRead(later) => earlier.slot > slot)}

\* A stale ack is a violation only if no ack can be missing, and only at a second look.  Until then it is a doubt.
\* A slot that some member has evicted stays as it stands.
JudgeExamine(a, whole, task, cases) ==
    LET slots    == task.slots \ a.findings.clients.acknowledged
        kept     == slots \ UpTo(a.outcome.forgotten.clients)
        inverted == [s \in slots |-> Inverted(cases[s], s)]
        acked    == {<<ack.slot, ack.value>> : ack \in UNION {StartedLast(Acks(inverted[s])) : s \in slots}}
        provable == {pair \in Within(acked, kept) : whole /\ ~cases[pair[1]].lossy}
        stale    == {s \in slots : Reads(inverted[s]) # {}} \cup SlotsOf(provable \cap task.first)
        awaited  == IF task.ripe THEN a.awaited \ task.slots ELSE a.awaited
        again    == Within(provable \ task.first, Slot \ awaited)
        broken   == {s \in slots : cases[s].told # {} /\ Cardinality(cases[s].told \cup cases[s].held) > 1}
        unheld   == {s \in kept : cases[s].told # {} /\ cases[s].held = {}}
        unproven == (SlotsOf(acked) \cap kept) \ stale
        judged   == [a EXCEPT !.findings = Raised(@, ({"stale"} \X stale) \cup ({"durability"} \X broken)),
                              !.unheld   = (@ \ kept) \cup unheld,
                              !.unproven = (@ \ kept) \cup unproven,
                              !.awaited  = awaited \cup SlotsOf(again),
                              !.outcome  = [@ EXCEPT !.doubted = unheld \cup unproven, !.lifted = kept \ (unheld \cup unproven)]]
    IN  IF again = {} THEN judged ELSE Postpone(judged, [Task("Examine", "clients", SlotsOf(again)) EXCEPT !.first = again])

LearnExamine(m, whole, outcome) ==
    LET seen == IF whole THEN (Held(m, "clients") \cap outcome.lifted) \ m.lanes.clients.dirty ELSE {}
    IN  Question([m EXCEPT !.lanes.clients.answered = @ \cup seen, !.view.doubts.clients = (@ \ outcome.lifted) \cup outcome.doubted],
                 "clients", outcome.doubted)
=============================================================================
