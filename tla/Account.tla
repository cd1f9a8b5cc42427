------------------------------- MODULE Account -------------------------------
(***************************************************************************)
(* The account: nothing that a node reports is dropped without a trace,    *)
(* and Wait says yes only when it may.                                     *)
(*                                                                         *)
(* Rounds and views are as in Sync.tla.  Here a member may also evict old  *)
(* slots at any moment, and a node may resume from a snapshot, and report  *)
(* state digests.  An agent may restart, with an old memo or with no       *)
(* journal, and with another roster.  Books.tla has what each step does to *)
(* a member, and Audit.tla what a round computes.  The promises are in     *)
(* Promises.tla.                                                           *)
(***************************************************************************)
EXTENDS Audit

ASSUME "log" \in Lane /\ Lane \subseteq {"log", "state"} /\ Cardinality(Node) > 1

VARIABLES
    view,       \* view[n]: the view that n is in, as in Agents.tla, and the roster that its members share
    member,     \* member[n]: see NewMember
    journal,    \* journal[n]: the member that n would restart as, or None where no agent restarts
    auditor,    \* auditor[n]: see NewAuditor; None unless n is its view's root
    rounds,     \* the rounds begun and not concluded
    entered,    \* every <<n, view>> there has been: no agent holds this
    history     \* what has happened, whether or not any agent remembers: no agent reads it

vars == <<view, member, journal, auditor, rounds, entered, history>>

Members(v) == DOMAIN v.tree

Root(v) == CHOOSE n \in Members(v) : v.tree[n] = None

Whole(n) == Members(view[n]) = view[n].roster

AuditorIn(v, n) == IF v.tree[n] = None THEN NewAuditor ELSE None

RoundsOf(n) == {round \in rounds : round.view = view[n].id}

TypeOK ==
    \A n \in Node :
        LET m == member[n]
        IN  /\ (auditor[n] # None) = (n = Root(view[n]))
            /\ \A lane \in Lane :
                LET own == m.lanes[lane]
                IN  /\ own.claims \subseteq (Slot \ UpTo(own.forgotten)) \X (Value \cup {Empty})
                    /\ own.dirty \subseteq Slot \ UpTo(own.forgotten)
                    /\ own.answered \subseteq Held(m, lane)
                    /\ m.findings[lane].violated \cap m.findings[lane].acknowledged = {}
            /\ m.vouched \subseteq Log(m).claims
            /\ Whole(n) => m.cleared \cap m.view.doubts = {}

Silent == [slot \in Slot |-> None]

\* The agents start in the views that view gives them.
Init(restarts) ==
    /\ member = [n \in Node |-> NewMember]
    /\ journal = [n \in Node |-> IF restarts THEN NewMember ELSE None]
    /\ auditor = [n \in Node |-> AuditorIn(view[n], n)]
    /\ rounds = {}
    /\ entered = {<<n, view[n]>> : n \in Node}
    /\ history = [
        said     |-> PerLane({}),   \* every statement, also those that were refused or evicted
        \* spoke[n][slot]: all that n had said up to the slot when it first spoke for it, or None.
        spoke    |-> [n \in Node |-> Silent],
        \* These two take over from said and spoke when a record is lost.
        unsaid   |-> PerLane({}),
        unspoke  |-> [n \in Node |-> {}],
        gone     |-> PerLane(0),    \* the highest slot that any member has ever evicted
        shown    |-> {},            \* <<view, statement>>: put before a running round of the whole roster
        compared |-> PerLane({}),   \* the statements that such a round found all holders to agree on, and two at least
        dealt    |-> NoFindings]    \* all that operators have acknowledged

-----------------------------------------------------------------------------
(***************************************************************************)
(* The journal.  It gets each fact at once.  All else that happens to a    *)
(* member it learns from a memo, which may be saved at any time.  One must *)
(* be saved when the findings change, or a round reopens a closed slot.    *)
(***************************************************************************)
Become(n, m, kept) ==
    LET reopened == \E lane \in Lane : m.lanes[lane].closed < kept.lanes[lane].closed
        due      == m.findings # member[n].findings \/ reopened
    IN  /\ member' = [member EXCEPT ![n] = m]
        /\ journal' = [journal EXCEPT ![n] = IF @ = None THEN None ELSE Recalled(IF due THEN m ELSE kept)]

Save(n) ==
    /\ journal[n] # None /\ journal' = [journal EXCEPT ![n] = Recalled(member[n])]
    /\ UNCHANGED <<view, member, auditor, rounds, entered, history>>

-----------------------------------------------------------------------------
(* What the nodes report, and what retention takes away. *)

Add(n, With(_)) == Become(n, With(member[n]), With(journal[n])) /\ UNCHANGED <<view, auditor, rounds, entered>>

\* Node n makes some claims in a lane, and thereby speaks for some slots of the log.
Say(n, lane, pairs, slots) ==
    LET said       == [history.said EXCEPT ![lane] = @ \cup Statements(n, pairs)]
        Own(limit) == [l \in Lane |-> {s \in said[l] : s.node = n /\ s.slot <= limit}]
    IN  history' = [history EXCEPT !.said = said,
                                   !.spoke[n] = [slot \in Slot |-> IF slot \in slots /\ @[slot] = None THEN Own(slot) ELSE @[slot]]]

Propose(n, value) == Add(n, LAMBDA m : [m EXCEPT !.proposed = @ \cup {value}]) /\ UNCHANGED history

Lose(n) == Add(n, LAMBDA m : [m EXCEPT !.lost = TRUE]) /\ UNCHANGED history

Decide(n, slot, value, prev) ==
    LET gap == Gap(slot, prev)
    IN  /\ Add(n, LAMBDA m : Decided(m, slot, value, gap))
        /\ Say(n, "log", {<<slot, value>>} \cup (gap \X {Empty}), {slot} \cup gap)

State(n, slot, value) == Add(n, LAMBDA m : Stated(m, slot, value)) /\ Say(n, "state", {<<slot, value>>}, {})

Resume(n, slot) == Add(n, LAMBDA m : Resumed(m, slot)) /\ Say(n, "log", {}, UpTo(slot))

\* Retention picks a slot that holds a value.  Here it may pick any, even the highest.
Evict(n, lane, through) ==
    /\ through \in Held(member[n], lane) /\ Become(n, Evicted(member[n], lane, through), journal[n])
    /\ history' = [history EXCEPT !.gone[lane] = Higher(@, through)]
    /\ UNCHANGED <<view, auditor, rounds, entered>>

-----------------------------------------------------------------------------
(* The rounds. *)

Take(n, task) ==
    /\ auditor[n] # None /\ auditor[n].agenda = <<>>
    /\ auditor' = [auditor EXCEPT ![n] = Push(@, task)]
    /\ UNCHANGED <<view, member, journal, rounds, entered, history>>

\* The claims that a member puts before a round.  One that it keeps back shows as None, which agrees with nothing.
Shown(m, task) ==
    LET held == Within(m.lanes[task.lane].claims, task.slots)
    IN  IF task.kind \notin {"Scan", "Ask"} THEN {}
        ELSE IF task.kind = "Scan" /\ m.view.scanned = {} THEN SlotsOf(held) \X {None}
        ELSE held

\* A member learns and answers in one step.
Respond(n, query) ==
    LET task  == query.task
        shown == IF Whole(n) THEN Statements(n, Shown(member'[n], task)) ELSE {}
    IN  /\ Become(n, HandOver(Learn(member[n], Whole(n), query.outcome), task), journal[n])
        /\ history' = [history EXCEPT !.shown = @ \cup ({view[n].id} \X shown)]
        /\ UNCHANGED <<view, auditor, entered>>

Begin(n) ==
    /\ auditor[n] # None /\ auditor[n].agenda # <<>> /\ RoundsOf(n) = {}
    /\ LET query == [task |-> Head(auditor[n].agenda), outcome |-> auditor[n].outcome]
       IN  /\ Respond(n, query)
           /\ rounds' = rounds \cup {[view |-> view[n].id, query |-> query, heard |-> {n}, total |-> Answer(member'[n], query.task)]}

Contribute(n) ==
    \E round \in RoundsOf(n) :
        /\ n \notin round.heard /\ Respond(n, round.query)
        /\ rounds' = (rounds \ {round}) \cup
            {[round EXCEPT !.heard = @ \cup {n}, !.total = Combine(@, Answer(member'[n], round.query.task))]}

Agreeing(statements) ==
    {a \in statements : /\ \E b \in statements : b.slot = a.slot /\ b.node # a.node
                        /\ \A b \in statements : b.slot = a.slot => b.claim = a.claim}

Conclude(n, resurvey) ==
    \E round \in RoundsOf(n) :
        /\ auditor[n] # None /\ round.heard = Members(view[n])
        /\ auditor' = [auditor EXCEPT ![n] = Conclusion(@, Whole(n), round.total, resurvey)]
        /\ rounds' = rounds \ {round}
        /\ LET task   == round.query.task
               shown  == {s \in history.shown : s[1] = round.view}
               judged == IF task.kind = "Ask" \/ auditor'[n].outcome.clean THEN {s[2] : s \in shown} ELSE {}
           IN  history' = [history EXCEPT !.shown = @ \ shown, !.compared[task.lane] = @ \cup Agreeing(judged)]
        /\ UNCHANGED <<view, member, journal, entered>>

-----------------------------------------------------------------------------
(* Views come from an oracle.  An id names one view, and a member enters it once. *)

Enter(n, v) ==
    /\ n \in Members(v) /\ <<n, v>> \notin entered /\ \A e \in entered : e[2].id = v.id => e[2] = v
    /\ view' = [view EXCEPT ![n] = v]
    /\ entered' = entered \cup {<<n, v>>}
    /\ auditor' = [auditor EXCEPT ![n] = AuditorIn(v, n)]
    /\ UNCHANGED rounds

\* Agents whose rosters differ refuse each other.
Install(n, v) == v.roster = view[n].roster /\ Enter(n, v) /\ Become(n, Installed(member[n]), journal[n]) /\ UNCHANGED history

\* An operator deals with what agent n shows to be wrong, up to a slot.
Acknowledge(n, through, v) ==
    LET trouble == Trouble(member[n], through)
        after   == Acknowledged(member[n].findings, trouble)
        dealt   == [lane \in Lane |-> [trouble[lane] EXCEPT !.acknowledged = after[lane].acknowledged]]
    IN  /\ trouble # NoFindings /\ v.roster = view[n].roster /\ Enter(n, v)
        /\ Become(n, Installed([member[n] EXCEPT !.findings = after]), journal[n])
        /\ history' = [history EXCEPT !.dealt = Join(@, dealt)]

\* An agent starts again as some member, perhaps with another roster.  Its first act is to save a memo.
Start(n, v, m) == journal[n] # None /\ Enter(n, v) /\ member' = [member EXCEPT ![n] = m] /\ journal' = [journal EXCEPT ![n] = m]

Restart(n, v) == Start(n, v, Moved(journal[n], view[n].roster, v.roster)) /\ UNCHANGED history

\* It has lost its journal, and does not know.  What that does to validity is in Completeness.tla.
Erase(n, v) ==
    /\ ~CheckValidity /\ Start(n, v, NewMember)
    /\ LET Own(lane) == {s \in history.said[lane] : s.node = n}
       IN  history' = [history EXCEPT !.said     = [lane \in Lane |-> @[lane] \ Own(lane)],
                                      !.unsaid   = [lane \in Lane |-> @[lane] \cup Own(lane)],
                                      !.compared = [lane \in Lane |-> @[lane] \ Own(lane)],
                                      !.spoke[n] = Silent, !.unspoke[n] = @ \cup {history.spoke[n]}]
=============================================================================
