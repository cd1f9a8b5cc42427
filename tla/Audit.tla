-------------------------------- MODULE Audit --------------------------------
(***************************************************************************)
(* The rounds that feed the account: a member's answer, the sum of two     *)
(* answers, and the root's conclusion.  The comparison itself is that of   *)
(* Queries.tla.  This module runs it in either lane, and adds who has      *)
(* spoken for a slot, and what has been evicted.                           *)
(***************************************************************************)
EXTENDS Books, Sequences

CONSTANT Page

Q == INSTANCE Queries

Task(kind, lane, slots) == [kind |-> kind, lane |-> lane, slots |-> slots, pairs |-> {}]

NoOutcome == [
    lane    |-> "log",
    \* After a Scan: nothing was wrong, two members or more took part, and the slots that others kept back.
    clean   |-> FALSE, shared |-> FALSE, withheld |-> {},
    \* After an Ask: the slots that two or more agree on, those with a question open, and the valid pairs.
    agreed  |-> {}, open |-> {}, vouched |-> {},
    \* The changes to the auditor's doubts.
    lifted  |-> {}, doubted |-> {},
    \* The slots that every member has spoken for, and a range in which all hold the very same claims.
    covered |-> {}, alike |-> {},
    found   |-> NoFindings, forgotten |-> PerLane(0),
    settled |-> FALSE, passed |-> 0]

\* The part of a range that a page of pairs speaks of.
Listed(range, pairs) == IF Cardinality(pairs) >= Page THEN range \cap UpTo(High(pairs)) ELSE range

-----------------------------------------------------------------------------
(* The member. *)

Abstains(m, task) == Span(m, task.lane) \cap task.slots # {} /\ Max(Span(m, task.lane)) < Max(task.slots)

HandOver(m, task) ==
    IF task.kind # "Scan" THEN [m EXCEPT !.view.scanned = {}]
    ELSE IF Abstains(m, task)
         THEN [m EXCEPT !.view.scanned = {}, !.lanes[task.lane].dirty = @ \cup (Span(m, task.lane) \cap task.slots)]
         ELSE [m EXCEPT !.view.scanned = IF Within(m.lanes[task.lane].claims, task.slots) = {} THEN {} ELSE task.slots,
                        !.lanes[task.lane].dirty = @ \ task.slots]

\* A cover has a fixed size: one range, and a bit that says that there are holes in it.
Cover(span, scattered, resumed) ==
    [span |-> span, scattered |-> span # {} /\ scattered, resumed |-> span # {} /\ resumed]

OwnCover(m, task) ==
    LET spoken    == IF task.lane # "log" \/ Abstains(m, task) THEN {} ELSE SpokenFor(m) \cap task.slots
        scattered == Hull(spoken) # spoken
    IN  Cover(IF scattered THEN Min(spoken)..Max(task.slots) ELSE spoken, scattered, m.resumed >= Min(task.slots))

\* One lane of a member, as Queries.tla takes a member and its record.
Seen(m, lane) ==
    [log |-> m.lanes[lane].claims, internal |-> {}, proposed |-> m.proposed, lost |-> FALSE,
     scanned |-> m.view.scanned, vouched |-> IF lane = "log" THEN m.vouched ELSE {}]

ScanAnswer(m, task) ==
    LET own == Seen(m, task.lane)
    IN  [sum      |-> [Q!ScanAnswer(own, own) EXCEPT !.vouched = IF task.lane = "log" THEN @ ELSE {}],
         knowers  |-> IF own.scanned = {} THEN 0 ELSE 1,    \* 2 stands for several
         lacking  |-> own.scanned = {},
         withheld |-> IF Abstains(m, task) THEN Span(m, task.lane) \cap task.slots ELSE {},
         cover    |-> OwnCover(m, task)]

ListAnswer(m, task) ==
    LET pairs == Q!Lowest(Within(Values(m.lanes[task.lane].claims), task.slots))
    IN  [pairs |-> pairs, holes |-> IF task.lane = "log" THEN Listed(task.slots, pairs) \ SpokenFor(m) ELSE {}]

\* The highest slot below a limit that the member holds or has resumed at.
Before(m, limit) == Higher(Below(Log(m).claims, limit), IF m.resumed < limit THEN m.resumed ELSE 0)

\* A member's answer, after Learn and HandOver.  A dirty state digest holds back the log too.
Answer(m, task) ==
    LET dirty == UNION {m.lanes[lane].dirty : lane \in Lane}
        own   == Seen(m, task.lane)
    IN  [reached   |-> IF dirty = {} THEN Reach(m) ELSE Before(m, Min(dirty)),
         forgotten |-> [lane \in Lane |-> m.lanes[lane].forgotten],
         findings  |-> IF task.kind = "Survey" THEN m.findings ELSE NoFindings,
         scan      |-> IF task.kind = "Scan" THEN ScanAnswer(m, task) ELSE None,
         listing   |-> IF task.kind = "List" THEN ListAnswer(m, task) ELSE None,
         answers   |-> IF task.kind = "Ask" THEN Q!AskAnswer(own, own, task.pairs) ELSE None,
         \* Up to here, whatever vouched for a value may be gone.
         doubtful  |-> IF task.kind # "Ask" THEN 0 ELSE IF m.lost THEN Max(Slot) ELSE Log(m).forgotten]

-----------------------------------------------------------------------------
(* The monoid. *)

CombineScans(a, b) ==
    [sum      |-> Q!CombineScans(a.sum, b.sum),
     knowers  |-> Lower(a.knowers + b.knowers, 2),
     lacking  |-> a.lacking \/ b.lacking,
     withheld |-> Hull(a.withheld \cup b.withheld),
     cover    |-> Cover(a.cover.span \cap b.cover.span, a.cover.scattered \/ b.cover.scattered,
                        a.cover.resumed \/ b.cover.resumed)]

CombineListings(a, b) ==
    LET pairs == Q!Lowest(a.pairs \cup b.pairs) IN [pairs |-> pairs, holes |-> Listed(a.holes \cup b.holes, pairs)]

Combine(a, b) ==
    [reached   |-> Lower(a.reached, b.reached),
     forgotten |-> [lane \in Lane |-> Higher(a.forgotten[lane], b.forgotten[lane])],
     findings  |-> Join(a.findings, b.findings),
     scan      |-> IF a.scan = None THEN None ELSE CombineScans(a.scan, b.scan),
     listing   |-> IF a.listing = None THEN None ELSE CombineListings(a.listing, b.listing),
     answers   |-> IF a.answers = None THEN None ELSE Q!CombineAnswers(a.answers, b.answers),
     doubtful  |-> Higher(a.doubtful, b.doubtful)]

-----------------------------------------------------------------------------
(* The auditor, at the root.  Its state is a. *)

NewAuditor == [agenda |-> <<Task("Survey", "log", {})>>, findings |-> NoFindings, doubts |-> {}, outcome |-> NoOutcome]

Push(a, task) == Q!Push(a, task)

Announce(a, found) == [a EXCEPT !.findings = Join(@, found), !.outcome.found = found]

\* A scattered cover says enough only if all hold the very same claims.  Otherwise it takes a List.
JudgeScan(a, task, scan) ==
    LET low     == Min(task.slots)
        middle  == (low + Max(task.slots)) \div 2
        known   == scan.cover.scattered => ~scan.lacking /\ ~scan.sum.witness.mixed /\ ~scan.cover.resumed
        valid   == Cardinality(scan.sum.vouched) = scan.sum.values /\ a.doubts \cap task.slots = {}
        covered == IF ~known THEN a
                   ELSE IF scan.cover.scattered THEN [a EXCEPT !.outcome.alike = scan.cover.span]
                   ELSE [a EXCEPT !.outcome.covered = scan.cover.span]
    IN  IF known /\ scan.sum.values = 0 THEN covered
        ELSE IF known /\ ~scan.sum.witness.mixed /\ (CheckValidity /\ task.lane = "log" => valid)
             THEN [covered EXCEPT !.outcome.clean = TRUE, !.outcome.shared = scan.knowers > 1,
                                  !.outcome.withheld = IF "withheld" \in Unrepaired THEN {} ELSE scan.withheld]
        ELSE IF scan.sum.values <= Page THEN Push(covered, Task("List", task.lane, task.slots))
        ELSE Push(Push(covered, Task("Scan", task.lane, middle + 1..Max(task.slots))), Task("Scan", task.lane, low..middle))

JudgeList(a, task, listing) ==
    LET listed  == Listed(task.slots, listing.pairs)
        covered == [a EXCEPT !.outcome.covered = IF task.lane = "log" THEN listed \ listing.holes ELSE {}]
        later   == IF listed = task.slots THEN covered ELSE Push(covered, Task("List", task.lane, task.slots \ listed))
    IN  IF listing.pairs = {} THEN later
        ELSE Push(later, [Task("Ask", task.lane, SlotsOf(listing.pairs)) EXCEPT !.pairs = listing.pairs])

\* Two state digests are a violation whoever gave them.
JudgeAsk(a, whole, task, total) ==
    LET answers   == total.answers
        checked   == IF CheckValidity /\ task.lane = "log" THEN task.pairs ELSE {}
        vouched   == checked \cap answers.vouched
        unvouched == checked \ vouched
        invented  == IF whole THEN SlotsOf(unvouched) \ UpTo(total.doubtful) ELSE {}
        open      == answers.dissent \cup answers.torn \cup unvouched
        disputed  == IF task.lane = "log" THEN answers.torn \cup (answers.dissent \cap answers.shared) ELSE answers.dissent
        dealtWith == a.findings[task.lane].acknowledged
        suspects  == (SlotsOf(disputed) \cup invented) \ dealtWith
        remaining == a.doubts \ SlotsOf(vouched)
        doubted   == SlotsOf(unvouched) \ (invented \cup dealtWith \cup remaining)
        judged    == [a EXCEPT !.doubts  = remaining \cup doubted,
                               !.outcome = [@ EXCEPT !.agreed = SlotsOf(answers.shared \ open), !.open = SlotsOf(open),
                                                     !.vouched = vouched, !.doubted = doubted,
                                                     !.lifted = a.doubts \cap SlotsOf(vouched)]]
    IN  IF suspects = {} THEN judged ELSE Push(judged, Task("Name", task.lane, suspects))

Judge(a, whole, task, total) ==
    CASE task.kind = "Poll"   -> a
      [] task.kind = "Survey" -> Announce(a, total.findings)
      [] task.kind = "Scan"   -> JudgeScan(a, task, total.scan)
      [] task.kind = "List"   -> JudgeList(a, task, total.listing)
      [] task.kind = "Ask"    -> JudgeAsk(a, whole, task, total)
      [] task.kind = "Name"   -> Announce(a, [NoFindings EXCEPT ![task.lane].violated = task.slots])

\* The auditor lets go of a doubt at an evicted slot.  Each member that holds the slot lets it expire.
Conclusion(a, whole, total, resurvey) ==
    LET task   == Head(a.agenda)
        judged == Judge([a EXCEPT !.agenda  = Tail(@), !.doubts = @ \ UpTo(total.forgotten["log"]),
                                  !.outcome = [NoOutcome EXCEPT !.lane = task.lane, !.forgotten = total.forgotten]],
                        whole, task, total)
    IN  IF judged.agenda # <<>> THEN judged
        ELSE IF resurvey /\ task.kind # "Survey" THEN Push(judged, Task("Survey", "log", {}))
        ELSE IF FirstViolated(judged.findings) # FirstViolated(a.findings) THEN judged
        ELSE [judged EXCEPT !.outcome.settled = TRUE, !.outcome.passed = total.reached]
=============================================================================
