------------------------------- MODULE Serving -------------------------------
(***************************************************************************)
(* One member's record of what clients were told and of the terms that its *)
(* node won, as functions: what a fact, an eviction and a new view do to   *)
(* it.  They follow serve.go and member.go of the Go package rounds, and   *)
(* operation.go and rejects.go of record.  The account is that of          *)
(* Books.tla, but for the log's, which is left to Account.tla.             *)
(*                                                                         *)
(* An operation is [node, slot, start, end, value].  Values count from 1,  *)
(* and a read has 0.  Times count from 1 too, and 0 is unknown.            *)
(***************************************************************************)
EXTENDS FiniteSets, Naturals, Sequences

CONSTANTS
    Node, Slot, Value, Empty, None, Page, Unrepaired,
    CheckValidity,  \* whether proposals are kept.  Without them a reject says nothing.
    OwnClocks,      \* whether times are compared only within each node
    Skew

INSTANCE Books WITH Lane <- {"log", "clients", "terms"}

-----------------------------------------------------------------------------
(* Operations. *)

IsRead(o) == o.value = 0

At(operations, slot) == {o \in operations : o.slot = slot}
Over(operations, slots) == {o \in operations : o.slot \in slots}
Reads(operations) == {o \in operations : IsRead(o)}
Acks(operations) == {o \in operations : ~IsRead(o)}

Precedes(end, start) == end # 0 /\ end + Skew < start

Earliest(ends) == Min(ends \ {0})

FirstEnd(operations) == Earliest({o.end : o \in operations})

\* Ties are broken in the order of Operation.Compare.  Every number is below 10.
Rank(o) == ((((o.slot * 10 + o.node) * 10 + IF IsRead(o) THEN 1 ELSE 0) * 10 + o.start) * 10 + o.end) * 10 + o.value

\* These give a set of at most one operation.
Foremost(operations) == {o \in operations : \A p \in operations : Rank(o) <= Rank(p)}
EndedFirst(operations) == Foremost({o \in operations : o.end # 0 /\ o.end = FirstEnd(operations)})
StartedFirst(operations) == Foremost({o \in operations : \A p \in operations : o.start <= p.start})
StartedLast(operations) == Foremost({o \in operations : \A p \in operations : o.start >= p.start})

\* Of the acks at one slot, the first attempt at each value.
Originals(operations) == UNION {StartedFirst({o \in operations : o.value = value}) : value \in Value}

\* Of some operations at or above a slot, those that can prove something of it.
Essence(operations, slot) ==
    LET here == At(operations, slot)
    IN  StartedLast(Reads(here)) \cup Originals(here) \cup EndedFirst(here) \cup EndedFirst(operations \ here)

-----------------------------------------------------------------------------
(* Findings are those of Books.tla, and alarms: the <<kind, slot>> of each violation. *)

LaneOf(kind) == CASE kind \in {"durability", "stale"} -> "clients" [] kind = "leadership" -> "terms" [] OTHER -> "log"

WithAlarms(books, alarms) ==
    LET open == {alarm \in alarms : alarm[2] \notin books[LaneOf(alarm[1])].acknowledged}
        Of(lane) == [books[lane] EXCEPT !.violated = {alarm[2] : alarm \in {a \in open : LaneOf(a[1]) = lane}}]
    IN  [log |-> Of("log"), clients |-> Of("clients"), terms |-> Of("terms"), alarms |-> open]

NoAlarms == WithAlarms(NoFindings, {})

Merged(a, b) == IF a = b THEN a ELSE WithAlarms(Join(a, b), a.alarms \cup b.alarms)

Raised(findings, alarms) == IF alarms = {} THEN findings ELSE WithAlarms(findings, findings.alarms \cup alarms)

-----------------------------------------------------------------------------
(* The member.  Its state is m.  The lanes of clients and terms claim 0 at each slot that they hold. *)

\* What a verdict is drawn from, beside the findings: the hull of each kind of doubt.
NoNews == [doubts |-> {}, unheld |-> {}, unproven |-> {}]

NoAttempts == [proposals |-> 0, paired |-> 0, stray |-> 0, faded |-> FALSE]

BlankView == [
    doubts  |-> [log |-> {}, clients |-> {}],   \* a copy of the auditor's
    news    |-> NoNews,
    untold  |-> <<>>,   \* its own rejected values that wait for a Collect, oldest first
    watched |-> {}]     \* the values that may have no proposal left

Blank(doubtful) == [
    lanes      |-> NewMember.lanes,
    operations |-> {},          \* the Essence at each slot
    fresh      |-> {},          \* the slots whose first end has yet to be set against the starts below
    evicted    |-> 0,           \* the latest start that has been evicted
    attempts   |-> [value \in Value |-> NoAttempts],
    vouched    |-> {},
    doubtful   |-> doubtful,    \* the highest slot about which it may have missed a fact
    findings   |-> NoAlarms,
    view       |-> BlankView]

ClaimsAt(m, lane, slot) == {pair[2] : pair \in Within(m.lanes[lane].claims, {slot})}

Dirtied(m, lane, slots) == [m EXCEPT !.lanes[lane].dirty = @ \cup slots]

\* Take back the answer about some slots.
Question(m, lane, slots) ==
    LET held == slots \cap Held(m, lane)
    IN  IF held = {} \/ lane = "log" THEN m ELSE Reopen([m EXCEPT !.lanes[lane].answered = @ \ held], lane, held)

\* The slots whose starts can prove nothing new.
ExcusedStarts(m) == {slot \in Slot : <<"stale", slot>> \in m.findings.alarms} \cup m.findings.clients.acknowledged

ReadStart(m, slot) == Max({o.start : o \in Reads(At(m.operations, slot))})
AckStart(m, slot) == Max({o.start : o \in Originals(At(m.operations, slot))})

LatestStart(m, slots) == Max(UNION {{ReadStart(m, slot), AckStart(m, slot)} : slot \in slots \ ExcusedStarts(m)})

FirstAbove(m, slot) == EndedFirst(Over(m.operations, Slot \ UpTo(slot)))

\* The log under some acks may have changed.
Reconsider(m, slots) == Dirtied(m, "clients", {o.slot : o \in Acks(Over(m.operations, slots))})

-----------------------------------------------------------------------------
(* Facts. *)

\* A read of a slot that is gone cannot be recorded, but the member's own operations may show it stale.
Late(m, o) ==
    IF IsRead(o) /\ \E earlier \in FirstAbove(m, o.slot) : Precedes(earlier.end, o.start)
    THEN [m EXCEPT !.findings = Raised(@, {<<"stale", o.slot>>})]
    ELSE Claimed(m, "clients", o.slot, 0)

Served(m, o) ==
    LET was   == At(m.operations, o.slot)
        is    == Essence(was \cup {o}, o.slot)
        noted == Question(Dirtied(Claimed(m, "clients", o.slot, 0), "clients", {o.slot}), "clients", {o.slot})
    IN  IF o.slot <= m.lanes.clients.forgotten THEN Late(m, o)
        ELSE IF is = was THEN m
        ELSE Heard([noted EXCEPT !.operations = (@ \ was) \cup is,
                                 !.fresh      = IF FirstEnd(is) # FirstEnd(was) THEN @ \cup {o.slot} ELSE @], "clients", {o.slot})

Led(m, term) ==
    LET new == Claimed(m, "terms", term, 0) IN Heard(new, "terms", Held(new, "terms") \ Held(m, "terms"))

\* A decision claims that the slots of its gap are empty.  None is about a slot that is gone.
Logged(m, slot, value, gap) ==
    IF Min(gap \cup {slot}) <= Log(m).forgotten THEN m ELSE Emptied(Claimed(m, "log", slot, value), gap)

Proposed(m, value) == [m EXCEPT !.attempts[value].proposals = @ + 1]

Elements(sequence) == {sequence[i] : i \in DOMAIN sequence}

Refuse(m, value) ==
    IF value \in Elements(m.view.untold) THEN m ELSE [m EXCEPT !.view.untold = Append(@, value), !.view.watched = @ \cup {value}]

\* A proposal that the member has lost or evicted may still be in flight.
MayLack(m, value) == m.doubtful = Max(Slot) \/ m.attempts[value].faded

\* A reject is paired with a proposal of the member's own if one is left and it can be for no other, and is else stray.
Rejected(m, value) ==
    Refuse([m EXCEPT !.attempts[value] = IF @.paired < @.proposals /\ ~MayLack(m, value) THEN [@ EXCEPT !.paired = @ + 1] ELSE [@ EXCEPT !.stray = @ + 1]], value)

Lost(m) == [m EXCEPT !.doubtful = Max(Slot)]

-----------------------------------------------------------------------------
(* Retention, and views. *)

\* The proposals and rejects are evicted, while those values may still be decided.
Faded(m) == [m EXCEPT !.attempts = [value \in Value |-> [NoAttempts EXCEPT !.faded = m.attempts[value].faded \/ m.attempts[value].proposals > 0]]]

\* Slots with recent operations are closed only when they are gone, and here all operations are recent.
Closed(m, lane, gone) ==
    LET done == (Held(m, lane) \cap UpTo(gone)) \ UpTo(m.lanes[lane].closed)
        open == (done \ m.lanes[lane].answered) \ m.findings[lane].violated
    IN  CASE lane = "terms"                -> CloseValues(m, lane, gone)
          [] lane = "clients" /\ done # {} -> [Expire(m, lane, open) EXCEPT !.lanes[lane].closed = Max(done)]
          [] OTHER                         -> m

Forget(m, lane, through) ==
    LET kept == Slot \ UpTo(through)
        left == [Closed(m, lane, through) EXCEPT
                    !.lanes[lane] = [@ EXCEPT !.claims = Within(@, kept), !.dirty = @ \cap kept, !.answered = @ \cap kept, !.forgotten = through]]
    IN  CASE lane = "clients" -> [left EXCEPT !.operations = Over(@, kept), !.fresh = @ \cap kept,
                                              !.evicted    = Higher(@, LatestStart(m, UpTo(through)))]
          [] lane = "log"     -> [left EXCEPT !.vouched = Within(@, kept)]
          [] OTHER            -> left

\* The members of a new view may never have heard of the ends that are still open, and have heard of no reject.
InNewView(m) ==
    LET refused == {value \in Value : m.attempts[value].paired + m.attempts[value].stray > 0}
    IN  [m EXCEPT !.lanes = [lane \in DOMAIN @ |-> [@[lane] EXCEPT !.dirty = Extent(m.lanes[lane].claims)]],
                  !.fresh = Held(m, "clients") \ m.lanes.clients.answered,
                  !.view  = [BlankView EXCEPT !.watched = refused,
                                              !.untold  = SelectSeq([value \in Value |-> value], LAMBDA value : value \in refused)]]

\* An operator deals with what is violated or in doubt up to a slot, with every violated term, and with the traces.
Shown(m, through) ==
    [lane \in {"log", "clients", "terms"} |->
        LET f == m.findings[lane]
        IN  [NoFindings[lane] EXCEPT !.excused = f.expired, !.relapses = f.relapse,
                !.acknowledged = IF lane = "terms" THEN f.violated ELSE (f.violated \cup m.view.doubts[lane]) \cap UpTo(through)]]

-----------------------------------------------------------------------------
(* The root.  Its state is a. *)

\* values is for an Ask and a Weigh.  ripe marks a second look, and first has what the first found.
Task(kind, lane, slots) == [kind |-> kind, lane |-> lane, slots |-> slots, values |-> {}, ripe |-> FALSE, first |-> {}]

Poll == Task("Poll", "log", {})
Survey == Task("Survey", "log", {})

NoOutcome == [
    after      |-> Poll,    \* the task that it is about, which in Go a member remembers
    through    |-> 0,       \* an Order: the end of the part that was judged,
    pending    |-> {},      \*     the slots there that are examined next,
    overtaking |-> 0,       \*     and a fresh end that may precede some start there, or below the range
    clean      |-> FALSE,   \* a Scan
    open       |-> FALSE,   \* an Ask: a violation, a doubt or a second look follows
    values     |-> {},      \* those that an Ask found vouched for, a Collect brought, or a Weigh found failed
    lifted     |-> {},
    doubted    |-> {},
    forgotten  |-> PerLane(0),
    settled    |-> FALSE]

\* Every query carries findings and news.  In Go it carries only what has changed.
NewAuditor == [
    agenda |-> <<Survey>>, deferred |-> <<>>, outcome |-> NoOutcome, findings |-> NoAlarms, news |-> NoNews,
    doubts   |-> {},    \* the slots of the log whose value may lack a live proposal
    unheld   |-> {},    \* those with an ack, which no member holds in its log
    unproven |-> {},    \* those with an ack that is stale unless it is a retry
    awaited  |-> {}]    \* those of the last that have a second look coming

Push(a, task) == [a EXCEPT !.agenda = <<task>> \o @]

Postpone(a, task) == [a EXCEPT !.deferred = Append(@, [task EXCEPT !.ripe = TRUE])]

Lowest(numbers) == {n \in numbers : Cardinality({m \in numbers : m < n}) < Page}
=============================================================================
