-------------------------------- MODULE Once --------------------------------
(***************************************************************************)
(* The period of grace, and once: no value is decided more often than it   *)
(* was proposed.  Neither gives a false alarm or a false yes.              *)
(*                                                                         *)
(* Rounds, views and eviction are as in Account.tla, and Counting.tla has  *)
(* what a round computes.  Time passes in ticks, and the grace is one.     *)
(***************************************************************************)
EXTENDS Counting

VARIABLES
    view,       \* view[n]: the view that n is in, as in Agents.tla
    member,     \* member[n]: see NewCounter
    auditor,    \* auditor[n]: see NewJudge; None unless n is its view's root
    rounds,     \* the rounds begun and not concluded
    history     \* what has happened, whether or not any agent remembers: no agent reads it

vars == <<view, member, auditor, rounds, history>>

Members(v) == DOMAIN v.tree

Root(v) == CHOOSE n \in Members(v) : v.tree[n] = None

Whole(n) == Members(view[n]) = Node

AuditorIn(v, n) == IF v.tree[n] = None THEN NewJudge ELSE None

Roots == {n \in Node : auditor[n] # None}

RoundsOf(n) == {round \in rounds : round.view = view[n].id}

TypeOK ==
    /\ Roots = {n \in Node : n = Root(view[n])}
    /\ \A n \in Node :
        LET m == member[n]
        IN  /\ m.internal \subseteq Log(m).claims /\ Log(m).claims \subseteq history.decided
            /\ m.proposed = {value \in Value : m.proposals[value] > 0}
            /\ m.certified <= m.passed

\* The agents start in the views that view gives them.
Init ==
    /\ member = [n \in Node |-> NewCounter]
    /\ auditor = [n \in Node |-> AuditorIn(view[n], n)]
    /\ rounds = {}
    /\ history = [
        proposals |-> [value \in Value |-> 0],
        decided   |-> {},                   \* the pairs that some node has decided
        marked    |-> {},                   \* the slots that some node has marked internal
        said      |-> [n \in Node |-> {}],  \* the slots that each has decided
        \* early[n][slot]: the slots that n had decided when it first came to this one or a higher.
        early     |-> [n \in Node |-> [slot \in Slot |-> {}]],
        lost      |-> FALSE,                \* some node has dropped facts
        overdue   |-> {},                   \* the decided slots whose grace is over
        guilty    |-> {},                   \* see Recorded
        doubted   |-> {},                   \* the slots that have ever been in doubt
        inherited |-> {},                   \* those that had been when a view last began
        caught    |-> {}]                   \* <<view, slot>>: a Count found the slot firmly surplus

\* Among some decided slots, those that break a promise if there are only so many proposals.
Wrong(h, slots, proposals) ==
    LET needy == Within(h.decided, slots \ h.marked)
    IN  SlotsOf({p \in needy : \/ proposals[p[2]] = 0
                               \/ "once" \in Checks /\ p[1] \in Beyond(proposals[p[2]], Places(needy, p[2]))})

(***************************************************************************)
(* A slot is guilty for good once it is wrong among the slots whose        *)
(* proposals should all have been reported by now.  Any other slot may     *)
(* have a proposal of its own that is lost, or still on its way.           *)
(***************************************************************************)
Recorded(h) ==
    LET come == IF Remote THEN Min({Max(h.said[n]) : n \in Node}) ELSE Max(Slot)
        due  == IF h.lost THEN {} ELSE (IF Grace THEN h.overdue ELSE Slot) \cap (Doubtful + 1..come)
    IN  history' = [h EXCEPT !.guilty = @ \cup Wrong(h, due, h.proposals)]

-----------------------------------------------------------------------------
(* What the nodes report, what retention takes away, and time. *)

Change(n, m) == member' = [member EXCEPT ![n] = m] /\ UNCHANGED <<view, auditor, rounds>>

Propose(n, value) == Change(n, Proposed(member[n], value)) /\ Recorded([history EXCEPT !.proposals[value] = @ + 1])

Lose(n) == Change(n, [member[n] EXCEPT !.lost = TRUE]) /\ Recorded([history EXCEPT !.lost = TRUE])

Decide(n, slot, value, internal) ==
    LET said == history.said[n] \cup {slot}
    IN  /\ slot \notin history.said[n] /\ \A p \in Within(history.decided, {slot}) : p[2] = value
        /\ Change(n, Delivered(member[n], slot, value, internal))
        /\ Recorded([history EXCEPT !.decided  = @ \cup {<<slot, value>>}, !.said[n] = said,
                                    !.marked   = IF internal THEN @ \cup {slot} ELSE @,
                                    !.early[n] = [s \in Slot |-> IF @[s] = {} /\ s <= slot THEN said ELSE @[s]]])

Evict(n, through) == through \in Held(member[n], "log") /\ Change(n, Forgot(member[n], through)) /\ UNCHANGED history

\* A member's proposals leave its retention too soon.
Fade(n) == member[n].proposed # {} /\ Change(n, Faded(member[n])) /\ UNCHANGED history

\* At other times a tick would only make more slots guilty.
Tick ==
    /\ \E n \in Roots : Ticked(auditor[n]) # auditor[n]
    /\ auditor' = [n \in Node |-> IF n \in Roots THEN Ticked(auditor[n]) ELSE None]
    /\ Recorded([history EXCEPT !.overdue = SlotsOf(history.decided)])
    /\ UNCHANGED <<view, member, rounds>>

-----------------------------------------------------------------------------
(* The rounds, and the views that an oracle gives. *)

Idle(n) == n \in Roots /\ auditor[n].agenda = <<>>

Start(n, a) == auditor' = [auditor EXCEPT ![n] = a] /\ UNCHANGED <<view, member, rounds, history>>

Take(n, task) == Idle(n) /\ Start(n, Push(auditor[n], task))

\* The other way to Take: all the tasks whose grace is over.
Ripen(n) == Idle(n) /\ Ripened(auditor[n]).agenda # <<>> /\ Start(n, Ripened(auditor[n]))

Respond(n, query) ==
    /\ member' = [member EXCEPT ![n] = HandOver(Learnt(@, Whole(n), query.outcome), query.task)]
    /\ UNCHANGED <<view, auditor, history>>

Begin(n) ==
    /\ n \in Roots /\ ~Idle(n) /\ RoundsOf(n) = {}
    /\ LET query == [task |-> Head(auditor[n].agenda), outcome |-> auditor[n].outcome]
       IN  /\ Respond(n, query)
           /\ rounds' = rounds \cup {[view |-> view[n].id, query |-> query, heard |-> {n}, total |-> Reply(member'[n], query.task)]}

Contribute(n) ==
    \E round \in RoundsOf(n) :
        /\ n \notin round.heard /\ Respond(n, round.query)
        /\ rounds' = (rounds \ {round}) \cup
            {[round EXCEPT !.heard = @ \cup {n}, !.total = Sum(@, Reply(member'[n], round.query.task))]}

Conclude(n, resurvey) ==
    \E round \in RoundsOf(n) :
        LET task   == round.query.task
            caught == IF task.kind = "Count" /\ task.places # None THEN Firm(Match(Whole(n), task, round.total)) ELSE {}
        IN  /\ n \in Roots /\ round.heard = Members(view[n])
            /\ auditor' = [auditor EXCEPT ![n] = Concluded(@, Whole(n), round.total, resurvey)]
            /\ rounds' = rounds \ {round}
            /\ history' = [history EXCEPT !.doubted = @ \cup auditor'[n].doubts, !.caught = @ \cup ({round.view} \X caught)]
            /\ UNCHANGED <<view, member>>

\* The old view's agenda, deferred tasks and debts end with it.
Install(n, v) ==
    /\ n \in Members(v) /\ v.id > view[n].id
    /\ view' = [view EXCEPT ![n] = v]
    /\ member' = [member EXCEPT ![n] = Installed(@)]
    /\ auditor' = [auditor EXCEPT ![n] = AuditorIn(v, n)]
    /\ history' = [history EXCEPT !.inherited = history.doubted]
    /\ UNCHANGED rounds

-----------------------------------------------------------------------------
(* The promises that hold at every moment. *)

Violated(n) == member[n].findings["log"].violated

Wait(n, slot) == WaitForAll(member[n], Whole(n), slot)

\* Some member has evicted these.
Gone == UpTo(Max({Log(member[n]).forgotten : n \in Node}))

Unproposed == SlotsOf({p \in history.decided : history.proposals[p[2]] = 0}) \ history.marked

\* The window: once speaks of the slots that no member has evicted.
WrongAmong(slots) == Wrong(history, slots \ Gone, history.proposals)

\* A proposal that was reported in time is never accused.
NoFalseAlarm == \A n \in Node : Violated(n) \subseteq history.guilty

\* An answer cannot speak for facts that come later, so it is held to these.
Known(slot) == UNION {history.early[n][slot] : n \in Node}

NoFalseYes ==
    \A n \in Node, slot \in Slot :
        Wait(n, slot) = "compared" => slot \notin Unproposed \cup WrongAmong(Known(slot) \cup {slot})

\* A certificate passes over a doubt, which the verdict then gives as a reason.
NoFalseCertificate ==
    \A n \in Node : \A through \in {member[n].certified} \ {0} :
        WrongAmong(Known(through) \cap UpTo(through)) \subseteq history.doubted

\* The root passes no slot while a value is queued, and no wrong slot that is deferred and not in doubt.
HoldsBack ==
    \A n \in Roots :
        LET a == auditor[n]
            Open(task) == IF task.kind = "Ask" THEN task.slots \cap Unproposed ELSE WrongAmong(task.places)
        IN  a.outcome.settled =>
                /\ a.queue = <<>> /\ a.outcome.through <= a.outcome.passed
                /\ \A i \in DOMAIN a.deferred : (Open(a.deferred[i].task) \ (a.doubts \cup Gone)) \cap UpTo(a.outcome.passed) = {}

-----------------------------------------------------------------------------
(* The promises that hold once the whole roster is at rest, in one view. *)

Traced(findings) == findings["log"].expired

Accounted(n) == Violated(n) \cup member[n].view.doubts

WindowIsJudged == \A n \in Node : WrongAmong(Slot) \subseteq Accounted(n)

\* Eviction answers no question: it leaves a trace of an unproposed value, and of a slot that this view found surplus.
\* A new view starts its own window, so a slot that an earlier one doubted may leave before it is doubted again.
QuestionsStay ==
    LET surplus == Wrong(history, Slot, history.proposals) \ (history.inherited \cap Gone)
    IN  \A n \in Node :
            /\ Unproposed \subseteq Accounted(n) \cup UpTo(Traced(member[n].findings))
            /\ \A slot \in surplus \ Accounted(n) : <<view[n].id, slot>> \in history.caught => Traced(member[n].findings) > 0

\* A slot that all hold, and that the proposals on record cover, is compared and certified.
NothingIsHeldUp ==
    LET RECURSIVE OnRecord(_, _)
        OnRecord(nodes, value) == IF nodes = {} THEN 0 ELSE member[Min(nodes)].proposals[value] + OnRecord(nodes \ {Min(nodes)}, value)
        short == Wrong(history, Slot, [value \in Value |-> OnRecord(Node, value)])
    IN  \A n \in Node : \A slot \in Slot \ short :
            (Violated(n) \cap UpTo(slot) = {} /\ \A m \in Node : slot \in Held(member[m], "log")) =>
                Wait(n, slot) = "compared" /\ Standing(member[n], "log", slot) = "compared" /\ member[n].certified >= slot
=============================================================================
