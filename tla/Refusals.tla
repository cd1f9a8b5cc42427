------------------------------ MODULE Refusals ------------------------------
(***************************************************************************)
(* The queries about rejects and terms, and those about the log under an   *)
(* ack, as functions.  They follow rejected.go, scan.go, search.go and     *)
(* validity.go of the Go package rounds.                                   *)
(*                                                                         *)
(* A Scan, a List, an Ask and a Name are each about one slot here.         *)
(* Queries.tla has them for ranges.                                        *)
(***************************************************************************)
EXTENDS Serving, Witness

Tally(a, b) == Lower(a + b, 2)

Vouches(m, slot, value) == m.attempts[value].proposals > 0 \/ <<slot, value>> \in m.vouched

-----------------------------------------------------------------------------
(* Collect brings each rejected value to the root, and Weigh counts its proposals and rejects. *)

Offered(m) == Elements(SubSeq(m.view.untold, 1, Lower(Len(m.view.untold), Page)))

JudgeCollect(a, values) ==
    IF values = {} THEN a ELSE Push([a EXCEPT !.outcome.values = values], [Task("Weigh", "log", {}) EXCEPT !.values = values])

\* Only what was on the page that the member offered is told: the rest may have come since.
LearnCollected(m, values) ==
    LET untold == m.view.untold
        page   == Lower(Len(untold), Page)
    IN  [m EXCEPT !.view.untold = SelectSeq(SubSeq(untold, 1, page), LAMBDA value : value \notin values) \o SubSeq(untold, page + 1, Len(untold))]

Weights(m, values) == [value \in values |-> m.attempts[value]]

CombineWeights(a, b) ==
    [value \in DOMAIN a |-> [proposals |-> a[value].proposals + b[value].proposals, paired |-> a[value].paired + b[value].paired,
                             stray     |-> a[value].stray + b[value].stray,         faded  |-> a[value].faded \/ b[value].faded]]

\* A Poll keeps the root from settling before the members have heard.
JudgeWeigh(a, weights) ==
    Push([a EXCEPT !.outcome.values = {value \in DOMAIN weights : weights[value].paired + weights[value].stray >= weights[value].proposals}], Poll)

\* A member watches for the values that have no proposal left, and makes dirty the slots that hold one, or may.
\* If a proposal is left, only one more reject can change that.
LearnWeighed(m, weighed, failed) ==
    LET sought == SlotsOf({pair \in Log(m).claims : pair[2] \in failed}) \cup IF failed = {} THEN {} ELSE Torn(Log(m).claims)
    IN  [Dirtied(m, "log", sought) EXCEPT !.view.watched = (@ \ (weighed \ Elements(m.view.untold))) \cup failed]

-----------------------------------------------------------------------------
(* Scan.  It lets no watched value pass, and no term that two members hold. *)

\* vouched and refused count only while the witness is one value.
Sum(knowers, witness, vouched, refused) ==
    [knowers |-> knowers, witness |-> witness, vouched |-> vouched /\ ~witness.mixed, refused |-> refused /\ ~witness.mixed]

ScanAnswer(m, lane, slot) ==
    LET claims == ClaimsAt(m, lane, slot)
        valued == IF lane = "log" /\ CheckValidity THEN claims \ {Empty} ELSE {}
    IN  Sum(Lower(Cardinality(claims), 1), IF Cardinality(claims) > 1 THEN Mixed ELSE [NoWitness EXCEPT !.digests = claims],
            \E value \in valued : Vouches(m, slot, value), valued \cap m.view.watched # {})

CombineScans(a, b) == Sum(Tally(a.knowers, b.knowers), Merge(a.witness, b.witness), a.vouched \/ b.vouched, a.refused \/ b.refused)

\* A Scan of the log may bring new claims.  They bear on an ack that is in doubt, or at a violation.
\* At any other, a claim that differs is a dispute in the log first.
Scanned(m, lane, slots) ==
    LET handed == [m EXCEPT !.lanes[lane].dirty = @ \ slots]
    IN  IF lane = "log" THEN Reconsider(handed, slots \cap (m.view.doubts.clients \cup m.findings.clients.violated)) ELSE handed

JudgeScan(a, task, scan) ==
    LET clean == /\ ~scan.witness.mixed
                 /\ task.lane = "terms" => scan.knowers = 1
                 /\ task.lane = "log" /\ CheckValidity => scan.vouched /\ ~scan.refused /\ a.doubts \cap task.slots = {}
    IN  IF ~scan.witness.mixed /\ scan.witness.digests \subseteq {Empty} THEN a
        ELSE IF clean THEN [a EXCEPT !.outcome.clean = TRUE]
        ELSE Push(a, [task EXCEPT !.kind = "List"])

\* A term is rightly held by one member alone.
Won(m, whole, outcome) ==
    LET seen == ((Held(m, "terms") \cap outcome.after.slots) \ m.lanes.terms.dirty) \ UpTo(outcome.forgotten.terms)
    IN  IF whole THEN [m EXCEPT !.lanes.terms.answered = @ \cup seen] ELSE m

LearnScan(m, whole, outcome) ==
    IF ~outcome.clean THEN m
    ELSE IF outcome.after.lane = "terms" THEN Won(m, whole, outcome)
    ELSE IF CheckValidity THEN [m EXCEPT !.vouched = @ \cup Within(Log(m).claims, outcome.after.slots \ Log(m).dirty)]
    ELSE m

JudgeList(a, task, values) == IF values = {} THEN a ELSE Push(a, [task EXCEPT !.kind = "Ask", !.values = values])

-----------------------------------------------------------------------------
(* Ask.  It counts each value's proposals and rejects. *)

AskAnswer(m, lane, slot, values) ==
    LET claims == ClaimsAt(m, lane, slot)
        valued == IF lane = "log" THEN values ELSE {}
    IN  [knowers  |-> Lower(Cardinality(claims), 1),
         dissent  |-> \E value \in values : claims \ {value} # {},
         torn     |-> Cardinality(claims) > 1,
         vouched  |-> {value \in valued : Vouches(m, slot, value)},
         evicted  |-> {value \in valued : ~Vouches(m, slot, value) /\ m.attempts[value].faded},
         attempts |-> Weights(m, valued),
         doubtful |-> Higher(m.doubtful, Log(m).forgotten)]

CombineAsks(a, b) == [
    knowers  |-> Tally(a.knowers, b.knowers),
    dissent  |-> a.dissent \/ b.dissent,
    torn     |-> a.torn \/ b.torn,
    vouched  |-> a.vouched \cup b.vouched,
    evicted  |-> a.evicted \cup b.evicted,
    attempts |-> CombineWeights(a.attempts, b.attempts),
    doubtful |-> Higher(a.doubtful, b.doubtful)]

\* A value with no proposal at all is for validity to report.
AllFailed(attempts) == attempts.proposals > 0 /\ attempts.paired + attempts.stray >= attempts.proposals

\* A reject counts only if the first look saw it too, so that the second cannot have missed its proposal.
\* A stray one counts only if no member has ever missed a proposal.  first holds <<value, paired, stray>>.
Proven(task, answer, value) ==
    LET first == CHOOSE look \in task.first : look[1] = value
    IN  [answer.attempts[value] EXCEPT !.paired = IF "paired" \in Unrepaired THEN @ ELSE Lower(@, first[2]),
                                       !.stray  = IF answer.doubtful > 0 THEN 0 ELSE Lower(@, first[3])]

\* The kinds of violation that a slot's claims show.
Disputes(lane, answer) ==
    {kind \in {"agreement", "irrevocability", "leadership"} :
        CASE kind = "leadership"     -> lane = "terms" /\ answer.knowers = 2
          [] kind = "agreement"      -> lane = "log" /\ answer.knowers = 2 /\ answer.dissent
          [] kind = "irrevocability" -> answer.torn}

\* A value with no proposal, or with only failed ones, is asked about again after the grace.
\* It is then a violation if no proposal can be missing, and else a doubt.
JudgeAsk(a, whole, task, answer) ==
    LET slot      == Max(task.slots)
        checked   == IF task.lane = "log" /\ CheckValidity THEN task.values ELSE {}
        unvouched == checked \ answer.vouched
        failed    == {value \in checked : AllFailed(answer.attempts[value])}
        complete  == whole /\ slot > answer.doubtful
        judgedNow == (IF task.first # {} THEN failed ELSE {}) \cup (IF task.ripe THEN unvouched ELSE {})
        rejected  == {value \in judgedNow \cap failed : complete /\ AllFailed(Proven(task, answer, value)) /\ ~answer.attempts[value].faded}
        invalid   == {value \in judgedNow \cap unvouched : complete /\ value \notin answer.evicted}
        dealt     == a.findings[task.lane].acknowledged
        lifted    == IF checked \ (unvouched \cup failed) # {} THEN task.slots \cap a.doubts ELSE {}
        doubted   == IF judgedNow \ (rejected \cup invalid) # {} THEN (task.slots \ dealt) \ (a.doubts \ lifted) ELSE {}
        kinds     == Disputes(task.lane, answer) \cup (IF rejected # {} THEN {"rejected"} ELSE {}) \cup (IF invalid # {} THEN {"validity"} ELSE {})
        judged    == [a EXCEPT !.doubts  = (@ \ lifted) \cup doubted,
                               !.outcome = [@ EXCEPT !.lifted = lifted \ doubted, !.doubted = doubted, !.values = checked \ (unvouched \cup failed),
                                                     !.open = answer.dissent \/ kinds # {} \/ unvouched \cup failed # {}]]
        Again(before, values, first) ==
            IF values = {} THEN before ELSE Postpone(before, [task EXCEPT !.values = values, !.first = first])
        looks     == {<<value, answer.attempts[value].paired, answer.attempts[value].stray>> : value \in failed}
        waiting   == Again(Again(judged, failed \ judgedNow, looks), unvouched \ judgedNow, {})
    IN  IF kinds = {} \/ slot \in dealt THEN waiting
        ELSE Push(waiting, [Task("Name", task.lane, task.slots) EXCEPT !.first = kinds \X task.slots])

\* A value that has failed is no longer vouched for, or it would pass once its attempts were evicted.
\* A slot of the log with a question open may be one that an ack relied on.
LearnAsk(m, whole, outcome) ==
    LET slots == outcome.after.slots
        told  == [m EXCEPT !.vouched = (@ \ (slots \X outcome.after.values)) \cup (Log(m).claims \cap (slots \X outcome.values)),
                           !.view.doubts.log = (@ \ outcome.lifted) \cup outcome.doubted]
    IN  IF outcome.after.lane = "terms" THEN (IF outcome.open THEN Question(m, "terms", slots) ELSE Won(m, whole, outcome))
        ELSE IF outcome.open THEN Reconsider(told, slots) ELSE told
=============================================================================
