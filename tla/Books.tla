-------------------------------- MODULE Books --------------------------------
(***************************************************************************)
(* One member's account, as functions: what a fact, an eviction and an     *)
(* outcome do to it, and what it then tells a user.  They follow           *)
(* account.go, cover.go, learn.go and member.go of the Go package rounds.  *)
(*                                                                         *)
(* A mark is a slot or 0, and speaks of every slot up to it.               *)
(***************************************************************************)
EXTENDS Claims

CONSTANTS
    Lane,       \* "log", and perhaps "state"
    Unrepaired  \* the repairs to leave out, by name: {} is our protocol

PerLane(value) == [lane \in Lane |-> value]

UpTo(mark) == 1..mark

Lower(a, b) == IF a < b THEN a ELSE b
Higher(a, b) == IF a < b THEN b ELSE a

-----------------------------------------------------------------------------
(* Findings, which members pass to each other.  Their evidence is left to Queries.tla. *)

NoFindings == PerLane([
    violated     |-> {},
    acknowledged |-> {},    \* the slots that an operator has dealt with
    expired      |-> 0,     \* the trace: the highest slot that left with a question open
    relapse      |-> 0,     \* and its number, which rises when a new question comes up at an excused slot
    excused      |-> 0,     \* these two are the excuse: the highest of each that an operator has dealt with
    relapses     |-> 0])

HasTrace(f) == f.expired > 0 \/ f.relapse > 0

Join(a, b) ==
    [lane \in Lane |->
        LET acknowledged == a[lane].acknowledged \cup b[lane].acknowledged
            excused      == Higher(a[lane].excused, b[lane].excused)
            relapses     == Higher(a[lane].relapses, b[lane].relapses)
            unexcused    == {f \in {a[lane], b[lane]} : f.expired > excused \/ f.relapse > relapses}
        IN  [violated |-> (a[lane].violated \cup b[lane].violated) \ acknowledged, acknowledged |-> acknowledged,
             expired  |-> Max({f.expired : f \in unexcused}), relapse |-> Max({f.relapse : f \in unexcused}),
             excused  |-> excused, relapses |-> relapses]]

\* How many ranges of acknowledged slots are kept apart.  A configuration may lower it.
MaxSpans == 256

\* An operator deals with some trouble.  Beyond MaxSpans, ranges are joined, and that leaves a trace.
Acknowledged(findings, trouble) ==
    [lane \in Lane |->
        LET f     == Join(findings, trouble)[lane]
            below == f.acknowledged \cap UpTo(Max(trouble[lane].acknowledged))
        IN  IF Cardinality({slot \in below : slot - 1 \notin below}) <= MaxSpans THEN f
            ELSE [f EXCEPT !.acknowledged = @ \cup Hull(below), !.relapse = f.relapses + 1]]

FirstViolated(findings) == Min(UNION {findings[lane].violated : lane \in Lane})

-----------------------------------------------------------------------------
(* The member.  Its state is m. *)

FreshView == [
    scanned |-> {},     \* the range it gave a digest for in the last round
    doubts  |-> {},     \* a copy of the auditor's
    covered |-> {},     \* the slots that every member has spoken for, on their way to being cleared
    gone    |-> 0,      \* the highest slot of the log that some member has evicted
    passed  |-> 0,      \* these two are as below, for the members of the view
    cleared |-> {}]

NewMember == [
    lanes    |-> PerLane([
        claims    |-> {},
        dirty     |-> {},
        answered  |-> {},   \* the slots that a round of the whole roster left with no question open
        closed    |-> 0,    \* up to here nothing is waiting or in doubt
        forgotten |-> 0]),  \* up to here all is evicted
    resumed  |-> 0,
    proposed |-> {},
    lost     |-> FALSE,
    vouched  |-> {},
    findings |-> NoFindings,
    passed   |-> 0,         \* the whole roster has reached this slot, and all up to it is judged
    cleared  |-> {},        \* the whole roster has spoken for these, and they were compared
    view     |-> FreshView]

Log(m) == m.lanes["log"]

Held(m, lane) == SlotsOf(Values(m.lanes[lane].claims))

Empties(m) == SlotsOf(Log(m).claims \ Values(Log(m).claims))

Reach(m) == Higher(High(Log(m).claims), m.resumed)

SpokenFor(m) == SlotsOf(Log(m).claims) \cup UpTo(m.resumed)

\* What a new view makes dirty.
Span(m, lane) ==
    IF lane = "log" /\ Log(m).forgotten < m.resumed THEN Log(m).forgotten + 1..Reach(m) ELSE Extent(m.lanes[lane].claims)

IsCompared(m, lane, slot) ==
    slot \in m.lanes[lane].answered /\ (lane = "log" => slot <= Higher(m.passed, Log(m).closed))

-----------------------------------------------------------------------------
(* Expiry. *)

Trace(m, lane, slot) ==
    LET f == m.findings[lane]
    IN  [m EXCEPT !.findings[lane].expired = Higher(@, slot),
                  !.findings[lane].relapse = IF slot <= f.excused /\ "relapse" \notin Unrepaired THEN Higher(@, f.relapses + 1) ELSE @]

\* Some open slots leave the account.  That needs no trace where an operator has already dealt with them.
Expire(m, lane, slots) ==
    LET last == Max(slots \ m.findings[lane].acknowledged)
    IN  IF last > m.findings[lane].excused THEN Trace(m, lane, last) ELSE m

Reopen(m, lane, slots) == IF slots = {} THEN m ELSE [m EXCEPT !.lanes[lane].closed = Lower(@, Min(slots) - 1)]

\* Move the closed mark up.  A slot up to gone can no longer be compared by all, so it expires if it is open.
CloseValues(m, lane, gone) ==
    LET above == Held(m, lane) \ UpTo(m.lanes[lane].closed)
        open  == {slot \in above : ~IsCompared(m, lane, slot)} \ m.findings[lane].acknowledged
        live  == open \ m.findings[lane].violated
        done  == {slot \in above : \A stuck \in live \ UpTo(gone) : slot < stuck}
    IN  [Expire(m, lane, live \cap done) EXCEPT !.lanes[lane].answered = @ \ (open \cap done),
                                                !.lanes[lane].closed   = Max(done \cup {@})]

\* A claim that a slot is empty has no answer of its own.  It is open until the roster has
\* passed it, and before is how far the roster had come until this step.
Close(m, lane, gone, before) ==
    LET closed == CloseValues(m, lane, gone)
        open   == Empties(m) \ UpTo(Higher(before, Log(m).closed))
    IN  IF lane # "log" \/ "empty" \in Unrepaired THEN closed
        ELSE Reopen(Expire(closed, lane, (open \cap UpTo(gone)) \ m.findings[lane].violated),
                    lane, open \ UpTo(Higher(gone, m.passed)))

Evicted(m, lane, through) ==
    LET kept == Slot \ UpTo(through)
    IN  [Close(m, lane, through, m.passed) EXCEPT
            !.lanes[lane] = [@ EXCEPT !.claims = Within(@, kept), !.dirty = @ \cap kept,
                                      !.answered = @ \cap kept, !.forgotten = through],
            !.vouched     = IF lane = "log" THEN Within(@, kept) ELSE @]

-----------------------------------------------------------------------------
(* Facts.  One that comes after its slot was evicted is refused, and expires. *)

\* So does news at an excused slot, which some other member has evicted.
Heard(m, lane, news) == IF Min(news) \in UpTo(m.findings[lane].excused) THEN Trace(m, lane, Min(news)) ELSE m

Claimed(m, lane, slot, value) ==
    LET own     == m.lanes[lane]
        skipped == IF own.claims = {} THEN {} ELSE High(own.claims) + 1..slot
    IN  IF slot <= own.forgotten THEN (IF slot \in m.findings[lane].acknowledged THEN m ELSE Trace(m, lane, slot))
        ELSE IF <<slot, value>> \in own.claims THEN m
        ELSE Reopen([m EXCEPT !.lanes[lane] = [@ EXCEPT !.claims = @ \cup {<<slot, value>>}, !.answered = @ \ {slot},
                                                        !.dirty = @ \cup {slot} \cup skipped]], lane, {slot})

Emptied(m, gap) ==
    LET kept   == gap \ UpTo(Log(m).forgotten)
        fresh  == kept \ Empties(m)
        traced == IF kept = gap \/ "late gap" \in Unrepaired THEN m ELSE Trace(m, "log", Max(gap \ kept))
    IN  IF fresh = {} THEN traced
        ELSE Reopen([traced EXCEPT !.lanes["log"] = [@ EXCEPT !.claims   = @ \cup (kept \X {Empty}),
                                                              !.answered = @ \ fresh,
                                                              !.dirty    = @ \cup kept]], "log", gap)

\* News takes back what the roster has passed.
Decided(m, slot, value, gap) ==
    LET new  == Emptied(Claimed(m, "log", slot, value), gap)
        news == (IF Empties(new) # Empties(m) THEN gap ELSE {})
                    \cup IF Values(Log(new).claims) # Values(Log(m).claims) THEN {slot} ELSE {}
    IN  IF news = {} THEN new
        ELSE Heard([new EXCEPT !.passed = Lower(@, Min(news) - 1), !.view.passed = Lower(@, Min(news) - 1)], "log", news)

Stated(m, slot, value) ==
    LET new == Claimed(m, "state", slot, value)
    IN  Heard(new, "state", SlotsOf(new.lanes["state"].claims \ m.lanes["state"].claims))

Resumed(m, slot) ==
    LET excused == Higher(m.resumed, Log(m).forgotten) + 1..slot
    IN  IF excused = {} THEN m ELSE [m EXCEPT !.resumed = slot, !.lanes["log"].dirty = @ \cup excused]

\* A new view compares everything again, and takes nothing out of the account.
Installed(m) ==
    [m EXCEPT !.view = FreshView, !.lanes = [lane \in Lane |-> [m.lanes[lane] EXCEPT !.dirty = Span(m, lane)]]]

\* What a later run makes of the member, from its journal.  That does not say which slots were answered, so
\* the closed ones count as such, unless they may have expired.  Here it does not say what was vouched for, either.
Recalled(m) ==
    LET Answered(lane) == (Held(m, lane) \cap UpTo(m.lanes[lane].closed))
                            \ UpTo(Higher(m.findings[lane].expired, m.findings[lane].excused))
    IN  Installed([m EXCEPT !.passed = 0, !.vouched = {},
                            !.lanes = [lane \in Lane |-> [m.lanes[lane] EXCEPT !.answered = Answered(lane)]]])

\* A member that has left takes its proposals with it, and a new one has spoken for nothing.
Moved(m, old, new) ==
    [m EXCEPT !.lost    = @ \/ (CheckValidity /\ old \ new # {}),
              !.cleared = IF new \ old # {} /\ "newcomer" \notin Unrepaired THEN {} ELSE @]

-----------------------------------------------------------------------------
(* Outcomes.  See NoOutcome in Audit.tla.  whole says that the view holds the whole roster. *)

\* A slot that is dirty again holds something that the round did not see.
\* A member that is absent, abstains or has evicted the slot, may have held something else.
LearnAnswers(m, whole, outcome) ==
    LET lane     == outcome.lane
        seen     == Held(m, lane) \ m.lanes[lane].dirty
        clean    == IF outcome.clean THEN seen \cap m.view.scanned ELSE {}
        met      == (IF outcome.shared THEN clean \ outcome.withheld ELSE {}) \cup (seen \cap outcome.agreed)
        answered == IF whole THEN met \ UpTo(outcome.forgotten[lane]) ELSE {}
        open     == Held(m, lane) \cap (outcome.open \cup outcome.doubted)
        valid    == IF lane = "log" /\ CheckValidity THEN Within(Values(Log(m).claims), clean) ELSE {}
    IN  Reopen([m EXCEPT !.lanes[lane].answered = (@ \cup answered) \ open,
                         !.vouched = @ \cup valid \cup (outcome.vouched \cap Log(m).claims)], lane, open)

LearnCover(m, outcome) ==
    [m EXCEPT !.view.covered = @ \cup outcome.covered \cup ((SlotsOf(Log(m).claims) \cap outcome.alike) \ Log(m).dirty)]

LearnDoubts(m, whole, outcome) ==
    [m EXCEPT !.view.doubts  = (@ \ outcome.lifted) \cup outcome.doubted,
              !.cleared      = IF whole THEN @ \ outcome.doubted ELSE @,
              !.view.cleared = @ \ outcome.doubted]

Settle(m, whole, outcome) ==
    LET passed == Min({outcome.passed} \cup {slot - 1 : slot \in Log(m).dirty})
        gone   == outcome.forgotten["log"]
        sure   == (m.view.covered \cap gone + 1..passed) \ m.view.doubts
        moved  == [m EXCEPT !.passed  = IF whole THEN Higher(@, passed) ELSE @,
                            !.cleared = IF whole THEN @ \cup sure ELSE @,
                            !.view    = [@ EXCEPT !.passed = Higher(@, passed), !.cleared = IF whole THEN @ ELSE @ \cup sure,
                                                  !.covered = @ \ UpTo(Higher(passed, gone)),
                                                  !.doubts = @ \ UpTo(gone), !.gone = gone]]
        closed == Close(moved, "log", gone, m.passed)
    IN  IF "state" \in Lane THEN Close(closed, "state", outcome.forgotten["state"], 0) ELSE closed

Learn(m, whole, outcome) ==
    LET heard == LearnDoubts(LearnCover(LearnAnswers(m, whole, outcome), outcome), whole, outcome)
        told  == [heard EXCEPT !.findings = Join(@, outcome.found)]
    IN  IF outcome.settled THEN Settle(told, whole, outcome) ELSE told

-----------------------------------------------------------------------------
(* What a user is told. *)

Standing(m, lane, slot) ==
    IF slot \in m.findings[lane].acknowledged THEN "acknowledged"
    ELSE IF slot \in m.findings[lane].violated THEN "violated"
    ELSE IF IsCompared(m, lane, slot) THEN "compared"
    ELSE IF slot <= m.lanes[lane].closed THEN "expired"
    ELSE IF lane = "log" /\ slot \in m.view.doubts THEN "in doubt"
    ELSE "waiting"

\* For someone who waits for a slot of the log.  own is m for the whole roster, and m.view for the view's members.
Awaited(m, whole, own, slot) ==
    IF FirstViolated(m.findings) \in UpTo(slot) THEN "violated"
    ELSE IF slot \in m.findings["log"].acknowledged THEN "acknowledged"
    ELSE IF whole /\ slot <= m.view.passed /\ slot \in m.view.doubts THEN "in doubt"
    ELSE IF slot \in own.cleared /\ slot <= own.passed THEN "compared"
    ELSE IF slot \notin own.cleared /\ slot <= Higher(m.view.gone, Log(m).forgotten) THEN "expired"
    ELSE "waiting"

\* Wait for the whole roster, and Wait for any members at all, which those of the view may satisfy.
WaitForAll(m, whole, slot) == Awaited(m, whole, m, slot)

WaitForAny(m, whole, slot) ==
    IF ~whole /\ Awaited(m, whole, m.view, slot) = "compared" THEN "compared" ELSE WaitForAll(m, whole, slot)

\* What an acknowledgement up to a slot covers: what is wrong now, lane by lane.
Trouble(m, through) ==
    [lane \in Lane |-> [NoFindings[lane] EXCEPT
        !.acknowledged = (m.findings[lane].violated \cup IF lane = "log" THEN m.view.doubts ELSE {}) \cap UpTo(through),
        !.excused      = m.findings[lane].expired,
        !.relapses     = m.findings[lane].relapse]]
=============================================================================
