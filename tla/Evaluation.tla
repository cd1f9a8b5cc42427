----------------------------- MODULE Evaluation -----------------------------
(***************************************************************************)
(* The lane of observations, as functions: what a member answers and       *)
(* learns, and what the root concludes.  They follow evaluate.go of the Go *)
(* package rounds.  The member's account is that of Books.tla.             *)
(*                                                                         *)
(* A slot here is a round of observations, and a node observes whether it  *)
(* leads.  A setting is [roster, counts], and its predicate says that the  *)
(* number of leaders is among the counts.  Missing members can leave that  *)
(* open in either direction.                                               *)
(***************************************************************************)
EXTENDS FiniteSets, Naturals, Sequences

CONSTANTS Node, Slot, Page, None, Unrepaired

Obs == "observations"

INSTANCE Books WITH Lane <- {Obs}, Value <- BOOLEAN, Empty <- None, CheckValidity <- FALSE

Task(kind, slots) == [kind |-> kind, slots |-> slots]

\* What a verdict is drawn from, beside the findings.  undetermined is only a hull.
NoNews == [caughtUp |-> FALSE, undetermined |-> {}]

NoOutcome == [lifted |-> {}, doubted |-> {}, found |-> NoFindings, forgotten |-> 0, settled |-> FALSE, news |-> NoNews]

-----------------------------------------------------------------------------
(* The member.  Its state is m. *)

Own(m) == m.lanes[Obs]

\* backlog is the highest round that it held when the view began.
InNewView(m) ==
    [lanes    |-> PerLane([Own(m) EXCEPT !.dirty = Extent(Own(m).claims)]),
     findings |-> m.findings,
     view     |-> [doubts |-> {}, backlog |-> High(Own(m).claims), news |-> NoNews]]

Observed(m, slot, leads) ==
    LET new == Claimed(m, Obs, slot, leads) IN Heard(new, Obs, SlotsOf(Own(new).claims \ Own(m).claims))

\* The observations were made for another roster or, if anew, for another predicate.
Outdated(m, anew) ==
    LET emptied == IF Own(m).claims = {} THEN m ELSE Evicted(m, Obs, High(Own(m).claims))
    IN  IF ~anew THEN emptied
        ELSE [emptied EXCEPT !.lanes = NewMember.lanes,
                             !.findings[Obs] = [@ EXCEPT !.acknowledged = {}, !.excused = 0, !.relapses = 0]]

\* A round that is dirty again holds something that the root did not see.
LearnEvaluation(m, outcome) ==
    LET seen == (Held(m, Obs) \cap outcome.lifted) \ Own(m).dirty
        open == Held(m, Obs) \cap outcome.doubted
        told == Reopen([m EXCEPT !.lanes[Obs].answered = (@ \cup seen) \ open,
                                 !.findings    = Join(@, outcome.found),
                                 !.view.doubts = (@ \ outcome.lifted) \cup outcome.doubted,
                                 !.view.news   = outcome.news], Obs, open)
    IN  IF ~outcome.settled THEN told
        ELSE [CloseValues(told, Obs, outcome.forgotten) EXCEPT !.view.doubts = @ \ UpTo(outcome.forgotten)]

\* A member hands over the whole range, even the part that its page has no room for.
HandOver(m, task) == [m EXCEPT !.lanes[Obs].dirty = @ \ task.slots]

\* An operator deals with what is violated or in doubt up to a round, and with the trace.
Shown(m, through) == [Trouble(m, through) EXCEPT ![Obs].acknowledged = @ \cup (m.view.doubts \cap UpTo(through))]

-----------------------------------------------------------------------------
(* Answers, and their sum.  A table has a row for each of its lowest rounds. *)

Lowest(slots) == {s \in slots : Cardinality({t \in slots : t < s}) < Page}

\* A node that has contradicted itself counts as missing.
Row(claims, s) ==
    IF s \in Torn(claims) THEN [members |-> 0, leaders |-> 0, trouble |-> TRUE]
    ELSE [members |-> 1, leaders |-> IF <<s, TRUE>> \in claims THEN 1 ELSE 0, trouble |-> FALSE]

Answer(m, task) == [
    table     |-> [s \in Lowest(Held(m, Obs) \cap task.slots) |-> Row(Own(m).claims, s)],
    findings  |-> IF task.kind = "Survey" THEN m.findings ELSE NoFindings,
    forgotten |-> Own(m).forgotten,
    backlog   |-> Own(m).dirty \cap UpTo(m.view.backlog) # {}]

CombineTables(a, b) ==
    [s \in Lowest(DOMAIN a \cup DOMAIN b) |->
        IF s \notin DOMAIN a THEN b[s] ELSE IF s \notin DOMAIN b THEN a[s]
        ELSE [members |-> a[s].members + b[s].members, leaders |-> a[s].leaders + b[s].leaders,
              trouble |-> a[s].trouble \/ b[s].trouble]]

Combine(a, b) == [
    table     |-> CombineTables(a.table, b.table),
    findings  |-> Join(a.findings, b.findings),
    forgotten |-> Higher(a.forgotten, b.forgotten),
    backlog   |-> a.backlog \/ b.backlog]

-----------------------------------------------------------------------------
(* The root.  Its state is a. *)

NewAuditor == [agenda |-> <<Task("Survey", {})>>, findings |-> NoFindings, undetermined |-> {}, outcome |-> NoOutcome]

Push(a, task) == [a EXCEPT !.agenda = <<task>> \o @]

Announce(a, found) == [a EXCEPT !.findings = Join(@, found), !.outcome.found = found]

\* What the count may come to, when the missing members have reported.
Bounds(row, roster) == row.leaders..(row.leaders + Cardinality(roster) - row.members)

\* An open round that some member has evicted is left to expire: that member may have reported it long ago.
JudgeEvaluate(a, setting, range, total) ==
    LET table  == total.table
        listed == DOMAIN table \ a.findings[Obs].acknowledged
        false  == {s \in listed : Bounds(table[s], setting.roster) \cap setting.counts = {}}
        true   == {s \in listed : Bounds(table[s], setting.roster) \subseteq setting.counts /\ ~table[s].trouble}
        open   == listed \ (true \cup false)
        rest   == IF Cardinality(DOMAIN table) < Page THEN {} ELSE range \ UpTo(Max(DOMAIN table))
        judged == [Announce(a, [NoFindings EXCEPT ![Obs].violated = false]) EXCEPT
                    !.undetermined    = (@ \ listed) \cup (open \ UpTo(total.forgotten)),
                    !.outcome.lifted  = true \cup false,
                    !.outcome.doubted = open]
    IN  IF rest = {} THEN judged ELSE Push(judged, Task("Evaluate", rest))

Settled(a, total) ==
    [a EXCEPT !.outcome.settled = TRUE,
              !.outcome.news    = [caughtUp |-> @.caughtUp \/ ~total.backlog, undetermined |-> Hull(a.undetermined)]]

Conclusion(a, setting, total, resurvey) ==
    LET task   == Head(a.agenda)
        popped == [a EXCEPT !.agenda = Tail(@), !.undetermined = @ \ UpTo(total.forgotten),
                            !.outcome = [NoOutcome EXCEPT !.forgotten = total.forgotten, !.news = a.outcome.news]]
        judged == CASE task.kind = "Poll"     -> popped
                    [] task.kind = "Survey"   -> Announce(popped, total.findings)
                    [] task.kind = "Evaluate" -> JudgeEvaluate(popped, setting, task.slots, total)
    IN  IF judged.agenda # <<>> THEN judged
        ELSE IF resurvey /\ task.kind # "Survey" THEN Push(judged, Task("Survey", {}))
        ELSE IF FirstViolated(judged.findings) = FirstViolated(a.findings) THEN Settled(judged, total)
        ELSE judged
=============================================================================
