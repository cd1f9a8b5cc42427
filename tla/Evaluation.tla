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
(*                                                                         *)
(* That is the Sort "everyone".  With "reporters" a member may be silent.  *)
(* With "rising" the predicate is another: a node that has observed TRUE   *)
(* does not observe FALSE in its next round.  These two have rounds with a *)
(* name.  Each name has a lane like this one, and no two lanes interact.   *)
(***************************************************************************)
EXTENDS FiniteSets, Naturals, Sequences

CONSTANTS Node, Slot, Page, None, Unrepaired, Sort

ASSUME Sort \in {"everyone", "reporters", "rising"}

Obs == "observations"

INSTANCE Books WITH Lane <- {Obs}, Value <- BOOLEAN, Empty <- None, CheckValidity <- FALSE

Task(kind, slots) == [kind |-> kind, slots |-> slots]

\* What a verdict is drawn from, beside the findings.  undetermined is only a hull.
NoNews == [caughtUp |-> FALSE, undetermined |-> {}]

NoOutcome == [lifted |-> {}, doubted |-> {}, found |-> NoFindings, forgotten |-> 0, settled |-> FALSE, news |-> NoNews]

-----------------------------------------------------------------------------
(* The member.  Its state is m. *)

Own(m) == m.lanes[Obs]

\* remnant is the last sample that it has evicted, or FALSE, which anything may follow.
FirstMember == [lanes |-> NewMember.lanes, findings |-> NoFindings, remnant |-> FALSE]

\* The rounds in which it has a sample for "rising", and the last sample up to a round.
Sampled(m) == IF Sort = "rising" THEN Held(m, Obs) \ Torn(Own(m).claims) ELSE {}

Latest(m, through) ==
    LET last == Max(Sampled(m) \cap UpTo(through)) IN IF last = 0 THEN m.remnant ELSE <<last, TRUE>> \in Own(m).claims

Forgo(m, through) == [Evicted(m, Obs, through) EXCEPT !.remnant = Latest(m, through)]

\* backlog is the highest round that it held when the view began.
InNewView(m) ==
    [lanes    |-> PerLane([Own(m) EXCEPT !.dirty = Extent(Own(m).claims)]),
     findings |-> m.findings,
     remnant  |-> m.remnant,
     view     |-> [doubts |-> {}, backlog |-> High(Own(m).claims), news |-> NoNews]]

\* After news, the next sample has another one before it, and is to be compared again.
Observed(m, slot, leads) ==
    LET new  == Claimed(m, Obs, slot, leads)
        news == SlotsOf(Own(new).claims \ Own(m).claims)
        next == IF news = {} THEN {} ELSE {Min(Sampled(new) \ UpTo(slot))} \ {0}
    IN  Heard([new EXCEPT !.lanes[Obs].dirty = @ \cup next, !.lanes[Obs].answered = @ \ next], Obs, news)

\* The observations were made for another roster or, if anew, for another predicate.
Outdated(m, anew) ==
    LET emptied == IF Own(m).claims = {} THEN m ELSE Forgo(m, High(Own(m).claims))
    IN  IF ~anew THEN emptied
        ELSE [emptied EXCEPT !.lanes = NewMember.lanes, !.remnant = FALSE,
                             !.findings[Obs] = [@ EXCEPT !.acknowledged = {}, !.excused = 0, !.relapses = 0]]

\* A node that is compared with no other needs no other's rounds, so its new ones can wait.
Lost(m, evicted) == IF Sort = "rising" /\ Own(m).dirty # {} THEN Lower(evicted, Min(Own(m).dirty) - 1) ELSE evicted

\* A round that is dirty again holds something that the root did not see.
LearnEvaluation(m, outcome) ==
    LET seen == (Held(m, Obs) \cap outcome.lifted) \ Own(m).dirty
        open == Held(m, Obs) \cap outcome.doubted
        told == Reopen([m EXCEPT !.lanes[Obs].answered = (@ \cup seen) \ open,
                                 !.findings    = Join(@, outcome.found),
                                 !.view.doubts = (@ \ outcome.lifted) \cup outcome.doubted,
                                 !.view.news   = outcome.news], Obs, open)
    IN  IF ~outcome.settled THEN told
        ELSE [CloseValues(told, Obs, Lost(m, outcome.forgotten)) EXCEPT !.view.doubts = @ \ UpTo(outcome.forgotten)]

\* A member hands over the whole range, even the part that its page has no room for.
Evaluated(task) == IF task.kind = "Evaluate" THEN task.slots ELSE {}

HandOver(m, task) == [m EXCEPT !.lanes[Obs].dirty = @ \ Evaluated(task)]

\* An operator deals with what is violated or in doubt up to a round, and with the trace.
Shown(m, through) == [Trouble(m, through) EXCEPT ![Obs].acknowledged = @ \cup (m.view.doubts \cap UpTo(through))]

-----------------------------------------------------------------------------
(* Answers, and their sum.  A table has a row for each of its lowest rounds. *)

Lowest(slots) == {s \in slots : Cardinality({t \in slots : t < s}) < Page}

\* A node that has contradicted itself counts as missing.  For "rising", leaders counts those whose sample follows their last.
Row(m, s) ==
    LET counted == <<s, TRUE>> \in Own(m).claims \/ (Sort = "rising" /\ ~Latest(m, s - 1))
    IN  IF s \in Torn(Own(m).claims) THEN [members |-> 0, leaders |-> 0, trouble |-> TRUE]
        ELSE [members |-> 1, leaders |-> IF counted THEN 1 ELSE 0, trouble |-> FALSE]

Answer(m, task) == [
    table     |-> [s \in Lowest(Held(m, Obs) \cap Evaluated(task)) |-> Row(m, s)],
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

IsRefuted(row, setting) ==
    IF Sort = "rising" THEN row.leaders < row.members ELSE Bounds(row, setting.roster) \cap setting.counts = {}

\* silent says that the members whom the row does not cover have not reported the round so far.
IsUpheld(row, setting, silent) ==
    /\ ~row.trouble
    /\ IF Sort = "rising" THEN row.leaders = row.members
       ELSE \/ Bounds(row, setting.roster) \subseteq setting.counts
            \/ Sort = "reporters" /\ silent /\ row.leaders \in setting.counts

\* An open round that some member has evicted is left to expire: that member may have reported it long ago.
\* The false ones wait for an Explain, which fetches their witnesses.
JudgeEvaluate(a, setting, whole, range, total) ==
    LET table  == total.table
        listed == DOMAIN table \ a.findings[Obs].acknowledged
        false  == {s \in listed : IsRefuted(table[s], setting)}
        true   == {s \in listed : IsUpheld(table[s], setting, whole /\ s > total.forgotten)}
        open   == listed \ (true \cup false)
        rest   == IF Cardinality(DOMAIN table) < Page THEN {} ELSE range \ UpTo(Max(DOMAIN table))
        judged == [a EXCEPT !.undetermined    = (@ \ listed) \cup (open \ UpTo(total.forgotten)),
                            !.outcome.lifted  = true,
                            !.outcome.doubted = open]
        paged  == IF rest = {} THEN judged ELSE Push(judged, Task("Evaluate", rest))
    IN  IF false = {} THEN paged ELSE Push(paged, Task("Explain", false))

JudgeExplain(a, false) == [Announce(a, [NoFindings EXCEPT ![Obs].violated = false]) EXCEPT !.outcome.lifted = false]

Settled(a, total) ==
    [a EXCEPT !.outcome.settled = TRUE,
              !.outcome.news    = [caughtUp |-> @.caughtUp \/ ~total.backlog, undetermined |-> Hull(a.undetermined)]]

\* A violation in rounds with a name does not bear on the certificate, so that need not wait a round for it.
Conclusion(a, setting, whole, total, resurvey) ==
    LET task   == Head(a.agenda)
        popped == [a EXCEPT !.agenda = Tail(@), !.undetermined = @ \ UpTo(total.forgotten),
                            !.outcome = [NoOutcome EXCEPT !.forgotten = total.forgotten, !.news = a.outcome.news]]
        judged == CASE task.kind = "Poll"     -> popped
                    [] task.kind = "Survey"   -> Announce(popped, total.findings)
                    [] task.kind = "Evaluate" -> JudgeEvaluate(popped, setting, whole, task.slots, total)
                    [] task.kind = "Explain"  -> JudgeExplain(popped, task.slots)
    IN  IF judged.agenda # <<>> THEN judged
        ELSE IF resurvey /\ task.kind # "Survey" THEN Push(judged, Task("Survey", {}))
        ELSE IF Sort # "everyone" \/ FirstViolated(judged.findings) = FirstViolated(a.findings) THEN Settled(judged, total)
        ELSE judged
=============================================================================
