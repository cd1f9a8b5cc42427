------------------------------ MODULE Counting ------------------------------
(***************************************************************************)
(* The rounds of Audit.tla, with the period of grace and the check for     *)
(* once, as functions.  They follow once.go, surplus.go and validity.go of *)
(* the Go package rounds.                                                  *)
(*                                                                         *)
(* Each record here is that of Books.tla or Audit.tla, with more fields.   *)
(* The members agree on every slot: conflicts are the ladder's business.   *)
(***************************************************************************)
EXTENDS Audit, TLC

CONSTANTS
    Checks,     \* "validity", "once" or both
    Grace,      \* whether a proposal may be reported up to a tick after its decision
    Remote,     \* whether a node promises only to report it before its own decision
    Doubtful    \* the highest slot whose proposal may have been lost before the run began

\* A Locate and a Count are about one value here, and about a page of them in Go.
ASSUME Lane = {"log"} /\ CheckValidity /\ (Page = 1 \/ Cardinality(Value) = 1)

Repaired(name) == name \notin Unrepaired

\* Where a slot comes among others, counting from 1.
Rank(slot, slots) == Cardinality({s \in slots : s <= slot})

\* Some proposals cover the lowest slots.  These are the rest.
Beyond(proposals, slots) == {slot \in slots : Rank(slot, slots) > proposals}

\* A page of slots.  It has two at least, so that a value at one slot takes one Locate.
PageOf(slots) == slots \ Beyond(Higher(Page, 2), slots)

Places(pairs, value) == SlotsOf({p \in pairs : p[2] = value})

-----------------------------------------------------------------------------
(* The member.  Its state is m. *)

NewCounter == [
    proposals |-> [value \in Value |-> 0],
    fading    |-> {},   \* the values of proposals that were evicted, and might still be decided
    internal  |-> {},   \* the pairs that this node has marked
    certified |-> 0] @@ NewMember

Withdrawn(m, slots) == [m EXCEPT !.certified = Q!Under(@, Log(m).claims, slots)]

Proposed(m, value) == [m EXCEPT !.proposed = @ \cup {value}, !.proposals[value] = @ + 1]

Faded(m) == [m EXCEPT !.proposed = {}, !.proposals = NewCounter.proposals, !.fading = @ \cup m.proposed]

\* A node reports a slot once.  The late facts of Books.tla add nothing here.
Delivered(m, slot, value, internal) ==
    LET new == Decided(m, slot, value, {})
    IN  IF slot <= Log(m).forgotten THEN new
        ELSE Withdrawn([new EXCEPT !.internal = IF internal THEN @ \cup {<<slot, value>>} ELSE @], {slot})

Forgot(m, through) == [Evicted(m, "log", through) EXCEPT !.internal = Within(@, Slot \ UpTo(through))]

Learnt(m, whole, outcome) ==
    LET told == Withdrawn(Learn(m, whole, outcome), m.findings["log"].violated \cup outcome.found["log"].violated)
    IN  IF whole THEN [told EXCEPT !.certified = Higher(@, Q!Under(outcome.through, Log(m).claims, Log(m).dirty))] ELSE told

\* A member with nothing in the range may hold one of its values elsewhere, and cannot tell.
Unsure(m) ==
    /\ "once" \in Checks
    /\ \/ m.view.scanned = {} /\ Repaired("lacking")
       \/ /\ Repaired("repeats")
          /\ \E p \in Within(Log(m).claims, m.view.scanned) \ m.internal : Places(Log(m).claims, p[2]) # {p[1]}

\* A member's answer, after Learnt and HandOver.
Reply(m, task) ==
    LET counts  == task.kind = "Count" \/ (task.kind = "Locate" /\ ~Repaired("two rounds"))
        judges  == counts \/ task.kind = "Ask"
        located == IF task.kind = "Locate" THEN PageOf(Places(Log(m).claims, task.value) \ UpTo(task.above)) ELSE {}
        answer  == Answer([m EXCEPT !.vouched = @ \cup m.internal], task)
    IN  [sound     |-> Below(Log(m).claims, FirstViolated(m.findings)),
         unsure    |-> task.kind = "Scan" /\ Unsure(m),
         located   |-> located,
         internal  |-> SlotsOf(m.internal) \cap (located \cup SlotsOf(task.pairs)),
         fading    |-> IF task.kind = "Ask" THEN {p \in task.pairs \ answer.answers.vouched : p[2] \in m.fading} ELSE {},
         proposals |-> IF counts THEN m.proposals[task.value] ELSE 0,
         \* Every proposal for a slot above doubtful, and up to heard, is on record.
         doubtful  |-> IF ~judges THEN 0
                       ELSE IF m.lost \/ (counts /\ task.value \in m.fading) THEN Max(Slot)
                       ELSE Higher(Doubtful, Log(m).forgotten),
         heard     |-> IF judges /\ Remote THEN Reach(m) ELSE Max(Slot)] @@ answer

Sum(a, b) ==
    LET located == PageOf(a.located \cup b.located)
    IN  [sound     |-> Higher(a.sound, b.sound),
         unsure    |-> a.unsure \/ b.unsure,
         located   |-> located,
         internal  |-> (a.internal \cup b.internal) \ ((a.located \cup b.located) \ located),
         fading    |-> a.fading \cup b.fading,
         proposals |-> a.proposals + b.proposals,
         heard     |-> Lower(a.heard, b.heard)] @@ Combine(a, b)

-----------------------------------------------------------------------------
(* The auditor.  Its state is a. *)

Silence == [through |-> 0] @@ NoOutcome

NewJudge == [
    outcome  |-> Silence,
    reached  |-> 0,     \* the highest that the members had all reached when the agenda was empty
    deferred |-> <<>>,  \* the tasks that wait out the grace, the oldest first
    queue    |-> <<>>,  \* the values that wait for a Locate
    \* For a value at more than a page of slots: where it may be, and how many those have been.
    common   |-> [value \in Value |-> None],
    \* For a slot that a Count found surplus: see Owe.
    owed     |-> [slot \in Slot |-> None]] @@ NewAuditor

\* A Locate has the places up to above.  If it follows a Count, it has that one's match too.
Locate(value, charge) == [value |-> value, above |-> 0, places |-> {}, charge |-> charge] @@ Task("Locate", "log", {})

\* The places of a common value are None.
Count(value, places) == [value |-> value, places |-> places] @@ Task("Count", "log", {})

Doubt(a, slots) == [a EXCEPT !.doubts = @ \cup slots, !.outcome.doubted = @ \cup (slots \ a.doubts)]

Accuse(a, slots) == IF slots = {} THEN a ELSE Push(a, Task("Name", "log", slots))

\* The slots whose proposal, if there was one, a round has seen.
Complete(whole, total) == IF ~Repaired("doubt") THEN Slot ELSE IF whole THEN total.doubtful + 1..total.heard ELSE {}

-----------------------------------------------------------------------------
(* The grace. *)

Ripe(task) == "ripe" \in DOMAIN task

Early(task) == Grace /\ ~Ripe(task)

\* The task is asked again, and until then certificates stop at a decided slot below the open ones.
\* A slot that is in doubt already holds nothing back.
Postpone(a, task, decided, open) ==
    LET lowest == Min(open \ a.doubts)
        limit  == IF lowest = 0 \/ ~Repaired("limit") THEN Max(Slot)
                  ELSE Max({slot \in decided \cup {a.reached} : slot < lowest})
    IN  [a EXCEPT !.deferred = Append(@, [task |-> [ripe |-> TRUE] @@ task, limit |-> limit, due |-> FALSE])]

Ticked(a) == [a EXCEPT !.deferred = [i \in DOMAIN @ |-> [@[i] EXCEPT !.due = TRUE]]]

Ripened(a) ==
    LET due == SelectSeq(a.deferred, LAMBDA waiting : waiting.due)
    IN  [a EXCEPT !.agenda = [i \in DOMAIN due |-> due[i].task], !.deferred = SubSeq(@, Len(due) + 1, Len(@))]

-----------------------------------------------------------------------------
(* Ask judges validity, and queues its values for once. *)

Owes(a, slot, value) == a.owed[slot] # None /\ a.owed[slot].value = value

Noted(common, slots) ==
    IF common = None \/ ~Repaired("common") THEN common
    ELSE [slots |-> common.slots \cup slots, count |-> common.count + Cardinality(slots \ common.slots)]

\* An internal slot needs no proposal, but may free one for a slot that is owed.
Queued(a, pairs, internal) ==
    LET needy  == Within(pairs, Slot \ internal)
        values == {p[2] : p \in IF \A slot \in Slot : a.owed[slot] = None THEN needy ELSE pairs}
                      \ {a.queue[i] : i \in DOMAIN a.queue}
    IN  IF "once" \notin Checks THEN a
        ELSE [a EXCEPT !.queue  = IF values = {} THEN @ ELSE Append(@, CHOOSE value \in values : TRUE),
                       !.common = [value \in Value |-> Noted(@[value], Places(needy, value))]]

\* That a value has a proposal does not lift the doubt at a slot that is owed one.
JudgeValidity(a, whole, task, total) ==
    LET vouched   == total.answers.vouched
        unvouched == IF "validity" \in Checks THEN task.pairs \ vouched ELSE {}
        stuck     == {p \in task.pairs : p[1] \in a.doubts \ total.internal /\ Owes(a, p[1], p[2])}
        open      == SlotsOf(unvouched \cup stuck)
        lifted    == (a.doubts \cap task.slots) \ open
        invented  == SlotsOf(unvouched \ total.fading) \cap Complete(whole, total)
        judged    == Queued([a EXCEPT !.doubts  = @ \ lifted,
                                      !.outcome = [@ EXCEPT !.agreed = SlotsOf(total.answers.shared) \ open, !.open = open,
                                                            !.vouched = vouched, !.lifted = lifted]],
                            task.pairs, total.internal)
    IN  IF unvouched # {} /\ Early(task)
        THEN Postpone(judged, [task EXCEPT !.slots = SlotsOf(unvouched), !.pairs = unvouched], SlotsOf(unvouched), SlotsOf(unvouched))
        ELSE Accuse(Doubt(judged, SlotsOf(unvouched) \ invented), invented)

-----------------------------------------------------------------------------
(* Count.  A match sets a value's places beside its proposals. *)

\* A value with no proposal at all is for validity to report.
Match(whole, task, total) ==
    LET unproposed == total.proposals = 0 /\ "validity" \in Checks
    IN  [value |-> task.value, places |-> task.places, unproposed |-> unproposed,
         proposals |-> IF unproposed THEN 1 ELSE total.proposals, complete |-> Complete(whole, total)]

Surplus(match) == Beyond(match.proposals, match.places)

\* These are surplus even if a lost proposal covers every slot that one could cover.
Proven(match) == Beyond(match.proposals, match.places \cap match.complete)

\* The other surplus slots are those whose own proposal is on record, while a lower slot's may not be.
Firm(match) == Proven(match) \cup (Surplus(match) \ match.complete)

(***************************************************************************)
(* Once a value's first slot is evicted, its proposal seems to cover a     *)
(* later one.  So the auditor notes how many a surplus slot needs.         *)
(***************************************************************************)
Owe(a, match) ==
    LET Debt(slot) == [value |-> match.value, first |-> Min(match.places),
                       needed |-> IF slot \in Firm(match) THEN Rank(slot, match.places) ELSE 0]
        Grows(slot) == slot \in Surplus(match) /\ (IF a.owed[slot] = None THEN TRUE ELSE a.owed[slot].needed < Debt(slot).needed)
    IN  [a EXCEPT !.common[match.value] = None,
                  !.owed = [slot \in Slot |-> IF Grows(slot) /\ Repaired("debt") THEN Debt(slot) ELSE @[slot]]]

\* Only an Ask lifts a doubt, so those that are repaid are scanned again, after all else.
Repay(a, match) ==
    LET repaid == {slot \in match.places \ Surplus(match) :
                      /\ Owes(a, slot, match.value)
                      /\ a.owed[slot].first > a.outcome.forgotten["log"] \/ match.proposals >= a.owed[slot].needed}
    IN  [a EXCEPT !.owed   = [slot \in Slot |-> IF slot \in repaid THEN None ELSE @[slot]],
                  !.agenda = IF repaid \cap a.doubts = {} THEN @ ELSE Append(@, Task("Scan", "log", Hull(repaid \cap a.doubts)))]

Sentence(a, match) == Accuse(Doubt(a, Surplus(match) \ Proven(match)), IF match.unproposed THEN {} ELSE Proven(match))

JudgeCount(a, whole, task, total) ==
    LET match  == Match(whole, task, total)
        repaid == Repay(a, match)
        owing  == Owe(repaid, match)
        size   == Cardinality(match.places)
    IN  IF Surplus(match) = {}
        THEN IF size > Page /\ ~Ripe(task) /\ \A slot \in match.places : ~Owes(repaid, slot, task.value)
             THEN [repaid EXCEPT !.common[task.value] = [slots |-> match.places, count |-> size]] ELSE repaid
        ELSE IF Early(task) THEN Postpone(owing, task, match.places, Surplus(match))
        ELSE IF (Ripe(task) \/ Proven(match) # {}) /\ Repaired("confirm") THEN Push(owing, Locate(task.value, match))
        ELSE Sentence(owing, match)

\* A common value passes if it has a proposal for every slot that it may be at.
JudgeCommon(a, value, total) ==
    IF a.common[value] = None \/ total.proposals >= a.common[value].count THEN a
    ELSE Push([a EXCEPT !.common[value] = None], Locate(value, None))

-----------------------------------------------------------------------------
(* Locate comes before a Count, and again before an alarm: a mark may have come just after the first. *)

\* The mark of an evicted slot is gone, so such a slot stays, and proves nothing.
Confirm(a, match, places) ==
    LET gone == UpTo(a.outcome.forgotten["log"])
    IN  Sentence(a, [match EXCEPT !.places = @ \cap (places \cup gone), !.complete = @ \ gone])

JudgeLocate(a, whole, task, total) ==
    LET places == task.places \cup (total.located \ total.internal)
    IN  IF Cardinality(total.located) = Higher(Page, 2) /\ Repaired("pages")
        THEN Push(a, [task EXCEPT !.above = Max(total.located), !.places = places])
        ELSE IF task.charge # None THEN Confirm(a, task.charge, places)
        ELSE IF Repaired("two rounds") THEN Push(a, Count(task.value, places))
        ELSE JudgeCount(a, whole, Count(task.value, places), total)

-----------------------------------------------------------------------------
(* The end of a round. *)

Judged(a, whole, task, total) ==
    CASE task.kind = "Scan"   -> JudgeScan(a, task, IF total.unsure THEN [total.scan EXCEPT !.sum.vouched = {}] ELSE total.scan)
      [] task.kind = "Ask"    -> JudgeValidity(a, whole, task, total)
      [] task.kind = "Locate" -> JudgeLocate(a, whole, task, total)
      [] task.kind = "Count"  -> IF task.places = None THEN JudgeCommon(a, task.value, total) ELSE JudgeCount(a, whole, task, total)
      [] OTHER                -> Judge(a, whole, task, total)

Forget(a, gone) ==
    [a EXCEPT !.doubts = @ \ gone,
              !.owed   = [slot \in Slot |-> IF slot \in gone THEN None ELSE @[slot]],
              !.common = [value \in Value |->
                             IF @[value] = None \/ @[value].slots \subseteq gone THEN None ELSE [@[value] EXCEPT !.slots = @ \ gone]]]

Dequeued(a) ==
    LET value == Head(a.queue)
    IN  Push([a EXCEPT !.queue = Tail(@)], IF a.common[value] = None THEN Locate(value, None) ELSE Count(value, None))

Certified(a, total) ==
    LET limits  == {a.deferred[i].limit : i \in DOMAIN a.deferred}
        through == IF FirstViolated(a.findings) \in UpTo(total.reached) THEN total.sound ELSE total.reached
    IN  [a EXCEPT !.reached = Higher(@, total.reached),
                  !.outcome = [@ EXCEPT !.settled = TRUE, !.passed = Min(limits \cup {total.reached}), !.through = Min(limits \cup {through})]]

Concluded(a, whole, total, resurvey) ==
    LET task   == Head(a.agenda)
        begun  == [a EXCEPT !.agenda = Tail(@), !.outcome = [Silence EXCEPT !.forgotten = total.forgotten]]
        judged == Judged(Forget(begun, UpTo(total.forgotten["log"])), whole, task, total)
    IN  IF judged.agenda # <<>> THEN judged
        ELSE IF judged.queue # <<>> THEN Dequeued(IF Repaired("queue") THEN judged ELSE Certified(judged, total))
        ELSE IF resurvey /\ task.kind # "Survey" THEN Push(judged, Task("Survey", "log", {}))
        ELSE IF FirstViolated(judged.findings) # FirstViolated(a.findings) THEN judged
        ELSE Certified(judged, total)
=============================================================================
