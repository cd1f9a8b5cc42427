------------------------------- MODULE Queries -------------------------------
(***************************************************************************)
(* What a round computes, as functions: a member's answer, the sum of two  *)
(* answers, and the root's conclusion.  They follow the Go package rounds. *)
(* A digest is the set of pairs that it digests, so there are no           *)
(* collisions.                                                             *)
(***************************************************************************)
EXTENDS Claims, Sequences, Witness

CONSTANTS
    Page,       \* how many values a round lists one by one
    Unrepaired  \* the repairs to leave out, by name: {} is our protocol

\* An item on the agenda.  A query is [task, outcome], with the last round's outcome.
Task(kind, slots) == [kind |-> kind, slots |-> slots, pairs |-> {}, suspects |-> {}]

NoOutcome == [clean |-> FALSE, vouched |-> {}, found |-> {}, acknowledged |-> {},
              settled |-> FALSE, through |-> 0, doubts |-> {}]

\* Merge findings and acknowledged slots into those of a member or an auditor.
Find(holder, found, acknowledged) ==
    [holder EXCEPT !.acknowledged = @ \cup acknowledged,
                   !.findings     = Outside(@ \cup found, holder.acknowledged \cup acknowledged)]

\* The lowest page of pairs.  A page never splits a slot.
Lowest(pairs) == {p \in pairs : Cardinality({q \in pairs : q[1] < p[1]}) < Page}

-----------------------------------------------------------------------------
(* The member.  Its state is m, and its record of facts is r. *)

FreshMember == [
    dirty     |-> {},   \* the slots that await comparison
    vouched   |-> {},   \* the pairs that a round has found valid
    scanned   |-> {},   \* the range it gave a digest for in the last round
    findings  |-> {},
    acknowledged |-> {},    \* the slots that an operator has dealt with: none has a finding
    doubts    |-> {},   \* the hull of the slots whose validity this view cannot settle
    through   |-> 0,    \* the certificate for the members of the view
    certified |-> 0]    \* the certificate for the whole roster

\* Lower a certificate to below the first of these slots.
Under(certificate, log, slots) ==
    IF slots # {} /\ certificate >= Min(slots) THEN Below(log, Min(slots)) ELSE certificate

Withdraw(m, whole, log, slots) ==
    LET through == Under(m.through, log, slots)
    IN  [m EXCEPT !.through = through, !.certified = Max({Under(@, log, slots), IF whole THEN through ELSE 0})]

\* Take in the outcome of the round that the member answered last.
Learn(m, r, whole, outcome) ==
    LET valid   == (IF outcome.clean /\ CheckValidity THEN Within(Values(r.log), m.scanned \ m.dirty) ELSE {})
                       \cup (outcome.vouched \cap r.log)
        told    == Withdraw(Find([m EXCEPT !.vouched = @ \cup valid], outcome.found, outcome.acknowledged),
                            whole, r.log, {f.slot : f \in outcome.found})
        through == Under(outcome.through, r.log, m.dirty)
    IN  IF ~outcome.settled THEN told
        ELSE [told EXCEPT !.doubts = outcome.doubts, !.through = Max({@, through}),
                          !.certified = IF whole THEN Max({@, through}) ELSE @]

\* A configuration sets this for records that are final, as those of a recorded trace are.
Final == FALSE

Abstains(r, range) == ~Final /\ Extent(r.log) \cap range # {} /\ High(r.log) < Max(range)

\* A Scan hands its range over to the root.  A member that abstains keeps its part.
HandOver(m, r, task) ==
    IF task.kind # "Scan" THEN [m EXCEPT !.scanned = {}]
    ELSE IF Abstains(r, task.slots)
         THEN [m EXCEPT !.scanned = {}, !.dirty = @ \cup (Extent(r.log) \cap task.slots)]
         ELSE [m EXCEPT !.scanned = IF Within(r.log, task.slots) = {} THEN {} ELSE task.slots,
                        !.dirty = @ \ task.slots]

Vouches(m, r, pairs) == {p \in pairs : p[2] \in r.proposed \/ p \in r.internal \cup m.vouched}

\* A member with two claims about a slot is mixed all by itself.
ScanAnswer(m, r) ==
    LET held == Within(r.log, m.scanned)
        torn == Torn(held) # {}
    IN  [witness |-> IF held = {} THEN NoWitness ELSE IF torn THEN Mixed ELSE WitnessOf(held),
         values  |-> Cardinality(SlotsOf(Values(held))),
         vouched |-> IF CheckValidity /\ ~torn THEN SlotsOf(Vouches(m, r, Values(held))) ELSE {},
         torn    |-> torn]

\* Each field but the last is the set of the pairs for which it holds.
AskAnswer(m, r, pairs) ==
    [known   |-> Within(pairs, SlotsOf(r.log)),
     shared  |-> {},
     dissent |-> {p \in pairs : \E q \in r.log : Conflict(p, q)},
     torn    |-> Within(pairs, Torn(r.log)),
     vouched |-> Vouches(m, r, pairs),
     lost    |-> r.lost]

\* Member n's answer, after Learn and HandOver.
Answer(n, m, r, task) ==
    [reached  |-> IF m.dirty = {} THEN High(r.log) ELSE Below(r.log, Min(m.dirty)),
     sound    |-> Below(r.log, First(m.findings)),
     findings |-> IF task.kind = "Survey" THEN m.findings ELSE {},
     acknowledged |-> IF task.kind = "Survey" THEN m.acknowledged ELSE {},
     scan     |-> IF task.kind = "Scan" THEN ScanAnswer(m, r) ELSE None,
     listing  |-> IF task.kind = "List" THEN Lowest(Within(Values(r.log), task.slots)) ELSE {},
     answers  |-> IF task.kind = "Ask" THEN AskAnswer(m, r, task.pairs) ELSE None,
     groups   |-> IF task.kind = "Name" THEN Statements(n, Within(r.log, task.slots)) ELSE {}]

-----------------------------------------------------------------------------
(* The monoid. *)

CombineScans(a, b) ==
    LET witness == Merge(a.witness, b.witness)
    IN  [witness |-> witness,
         values  |-> Max({a.values, b.values}),
         vouched |-> IF witness.mixed THEN {} ELSE a.vouched \cup b.vouched,
         torn    |-> a.torn \/ b.torn]

CombineAnswers(a, b) ==
    [known   |-> a.known \cup b.known,
     shared  |-> a.shared \cup b.shared \cup (a.known \cap b.known),
     dissent |-> a.dissent \cup b.dissent,
     torn    |-> a.torn \cup b.torn,
     vouched |-> a.vouched \cup b.vouched,
     lost    |-> a.lost \/ b.lost]

Combine(a, b) ==
    [reached  |-> Min({a.reached, b.reached}),
     sound    |-> Max({a.sound, b.sound}),
     findings |-> Outside(a.findings \cup b.findings, a.acknowledged \cup b.acknowledged),
     acknowledged |-> a.acknowledged \cup b.acknowledged,
     scan     |-> IF a.scan = None THEN None ELSE CombineScans(a.scan, b.scan),
     listing  |-> Lowest(a.listing \cup b.listing),
     answers  |-> IF a.answers = None THEN None ELSE CombineAnswers(a.answers, b.answers),
     groups   |-> a.groups \cup b.groups]

-----------------------------------------------------------------------------
(* The auditor, at the root.  Its state is a. *)

FreshAuditor == [
    agenda   |-> <<Task("Survey", {})>>,    \* a stack; a running round's task is its head
    findings |-> {},
    acknowledged |-> {},
    doubts   |-> {},
    outcome  |-> NoOutcome]                 \* goes down with the next query

Push(a, task) == [a EXCEPT !.agenda = <<task>> \o @]

Announce(a, found, acknowledged) ==
    [Find(a, found, acknowledged) EXCEPT !.outcome.found = found, !.outcome.acknowledged = acknowledged]

JudgeScan(a, range, scan) ==
    LET middle == (Min(range) + Max(range)) \div 2
        valid  == Cardinality(scan.vouched) = scan.values /\ a.doubts \cap range = {}
    IN  IF scan.values = 0 THEN a
        ELSE IF ~scan.witness.mixed /\ (CheckValidity => valid) THEN [a EXCEPT !.outcome.clean = TRUE]
        ELSE IF scan.values <= Page THEN Push(a, Task("List", range))
        ELSE Push(Push(a, Task("Scan", middle + 1..Max(range))), Task("Scan", Min(range)..middle))

JudgeList(a, range, listing) ==
    LET rest  == High(listing) + 1..Max(range)
        later == IF Cardinality(listing) >= Page /\ rest # {} THEN Push(a, Task("List", rest)) ELSE a
    IN  IF listing = {} THEN a ELSE Push(later, [Task("Ask", SlotsOf(listing)) EXCEPT !.pairs = listing])

\* Only a value that passes lifts the doubt at its slot.  An acknowledged slot raises nothing.
JudgeAsk(a, whole, task, answers) ==
    LET vouched   == IF CheckValidity THEN answers.vouched ELSE {}
        unvouched == IF CheckValidity THEN task.pairs \ vouched ELSE {}
        complete  == (whole /\ ~answers.lost) \/ "doubt" \in Unrepaired
        raised    == {[kind |-> "irrevocability", slot |-> p[1], value |-> None] : p \in answers.torn}
                \cup {[kind |-> "agreement", slot |-> p[1], value |-> None] : p \in answers.dissent \cap answers.shared}
                \cup {[kind |-> "validity", slot |-> p[1], value |-> p[2]] : p \in IF complete THEN unvouched ELSE {}}
        suspects  == Outside(raised, a.acknowledged)
        doubted   == IF complete THEN {} ELSE SlotsOf(unvouched) \ a.acknowledged
        judged    == [a EXCEPT !.outcome.vouched = vouched, !.doubts = (@ \ SlotsOf(vouched)) \cup doubted]
    IN  IF suspects = {} THEN judged
        ELSE Push(judged, [Task("Name", {s.slot : s \in suspects}) EXCEPT !.suspects = suspects])

Evidence(suspect, groups) ==
    LET there == {s \in groups : s.slot = suspect.slot}
    IN  Mark(suspect.kind, CASE suspect.kind = "agreement"      -> there
                             [] suspect.kind = "irrevocability" -> Revoked(there)
                             [] suspect.kind = "validity"       -> {s \in there : s.claim = suspect.value})

Judge(a, whole, task, total) ==
    CASE task.kind = "Poll"   -> a
      [] task.kind = "Survey" -> Announce(a, total.findings, total.acknowledged)
      [] task.kind = "Scan"   -> JudgeScan(a, task.slots, total.scan)
      [] task.kind = "List"   -> JudgeList(a, task.slots, total.listing)
      [] task.kind = "Ask"    -> JudgeAsk(a, whole, task, total.answers)
      [] task.kind = "Name"   -> Announce(a, UNION {Evidence(s, total.groups) : s \in task.suspects}, {})

\* With the agenda empty, all that a member had handed over when it answered is judged.
Settle(a, total) ==
    [a EXCEPT !.outcome.settled = TRUE, !.outcome.doubts = Hull(a.doubts),
              !.outcome.through = IF a.findings # {} /\ total.reached >= First(a.findings)
                                  THEN total.sound ELSE total.reached]

(***************************************************************************)
(* The auditor after a round.  If resurvey, a member has news of itself.   *)
(* Answers speak of the first finding as the members knew it, so a round   *)
(* that moves it gives no certificate.                                     *)
(***************************************************************************)
Conclusion(a, whole, total, resurvey) ==
    LET judged == Judge([a EXCEPT !.agenda = Tail(@), !.outcome = NoOutcome], whole, Head(a.agenda), total)
    IN  IF judged.agenda # <<>> THEN judged
        ELSE IF resurvey /\ Head(a.agenda).kind # "Survey" THEN Push(judged, Task("Survey", {}))
        ELSE IF First(judged.findings) = First(a.findings) THEN Settle(judged, total)
        ELSE judged
=============================================================================
