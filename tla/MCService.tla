------------------------------ MODULE MCService ------------------------------
(***************************************************************************)
(* Service.tla for TLC.  A run starts in one view of the whole roster, and *)
(* follows one of some stories.  A story is a sequence of stages.  In each *)
(* stage so many of its events happen, any of them and in any order,       *)
(* while the agents work in every way that they can.                       *)
(***************************************************************************)
EXTENDS Assurances

CONSTANT Stories

VARIABLE story  \* what is left of it

mcVars == <<vars, story>>

Star(id, members) == [id |-> id, tree |-> [n \in members |-> IF n = Min(members) THEN None ELSE Min(members)]]

\* If a story begins with a missed proposal, the agents know that slot 1 may be explained by one.
MCInit ==
    /\ story \in Stories /\ view = [n \in Node |-> Star(0, Node)]
    /\ Init(IF \E e \in Head(story).events : e[1] = "Missed" THEN 1 ELSE 0)

-----------------------------------------------------------------------------
(* Events.  Each is a name, a node, and the other arguments of its action. *)

Ack(n, slot, value, start, end) == <<"Serve", n, slot, value, start, end>>
Read(n, slot, start, end) == Ack(n, slot, 0, start, end)
Dropped(event) == [event EXCEPT ![1] = "LoseOperation"]
Decides(n, slot, value) == <<"Decide", n, slot, value, slot - 1>>
Skips(n, slot, value) == <<"Decide", n, slot, value, slot - 2>>
Leads(n, term) == <<"Lead", n, term>>
Proposes(n, value) == <<"Propose", n, value>>
Rejects(n, value) == <<"Reject", n, value>>
Loses(n, value) == <<"LoseProposal", n, value>>
Misses(n, value) == <<"Missed", n, value>>
Fades(n) == <<"Fade", n>>
Evicts(n, lane, slot) == <<"Evict", n, lane, slot>>
Acknowledges(n, id, through) == <<"Acknowledge", n, id, Node, through>>

OperationOf(e) == [node |-> e[2], slot |-> e[3], value |-> e[4], start |-> e[5], end |-> e[6]]

Happen(e) ==
    CASE e[1] = "Serve"         -> Serve(OperationOf(e))
      [] e[1] = "LoseOperation" -> LoseOperation(OperationOf(e))
      [] e[1] = "Decide"        -> Decide(e[2], e[3], e[4], Gap(e[3], e[5]))
      [] e[1] = "Lead"          -> Lead(e[2], e[3])
      [] e[1] = "Propose"       -> Propose(e[2], e[3])
      [] e[1] = "Reject"        -> Reject(e[2], e[3])
      [] e[1] = "LoseProposal"  -> LoseProposal(e[2], e[3])
      [] e[1] = "Missed"        -> Missed(e[3])
      [] e[1] = "Pause"         -> UNCHANGED vars
      [] e[1] = "Fade"          -> Fade(e[2])
      [] e[1] = "Evict"         -> Evict(e[2], e[3], e[4])
      [] e[1] = "Install"       -> Install(e[2], Star(e[3], e[4]))
      [] e[1] = "Acknowledge"   -> Acknowledge(e[2], e[5], Star(e[3], e[4]))

\* When the events of a stage may happen.  While a stage is "at once", the agents wait for it.
Stage(when, count, events) == <<[when |-> when, count |-> count, events |-> events]>>

Freely(count, events) == Stage("at any moment", count, events)
All(events) == Freely(Cardinality(events), events)
Between(count, events) == Stage("between searches", count, events)
Calmly(event) == Stage("at rest", 1, {event})
Then(event) == Stage("at once", 1, {event})

World ==
    /\ story # <<>>
    /\ LET stage == Head(story)
       IN  /\ stage.when = "between searches" => \A v \in Calm : IsIdle(Root(v))
           /\ stage.when = "at rest" => \A v \in Calm : IsQuiet(v)
           /\ \E e \in stage.events :
                /\ Happen(e)
                /\ story' = IF stage.count = 1 THEN Tail(story) ELSE [story EXCEPT ![1].count = @ - 1, ![1].events = @ \ {e}]

\* The root takes any range with something dirty in it, collects while a reject is untold, and polls while it has something to tell.
Wanted(v) ==
    LET dirty  == Dirty(v, "clients")
        ranges == {range \in {low..high : low, high \in Slot} : range \cap dirty # {}}
    IN  IF ~HasWork(v) THEN (IF Told(v) THEN {} ELSE {Poll})
        ELSE {Task("Order", "clients", range) : range \in ranges}
                \cup UNION {{Task("Scan", lane, {slot}) : slot \in Dirty(v, lane)} : lane \in {"log", "terms"}}
                \cup IF Uncollected(v) = {} THEN {} ELSE {Task("Collect", "log", {})}

Work ==
    /\ \E n \in Node :
        \/ Begin(n) \/ Contribute(n)
        \/ auditor[n] # None /\ Conclude(n, Untold(view[n]))
        \/ IsIdle(n) /\ view[n] \in Calm /\ (story # <<>> => Head(story).when # "at once") /\ (Ripen(n) \/ \E task \in Wanted(view[n]) : Take(n, task))
    /\ UNCHANGED story

MCSpec == MCInit /\ [][World \/ Work]_mcVars

\* The agents never work for ever.  A calm view that is not at rest has a step to take, so they stop only at rest.
WorkEnds == <>[][FALSE]_mcVars

-----------------------------------------------------------------------------
(* The stories.  x and y are values.  The skew is 1, so an end at 2 precedes a start at 4, and one at 3 does not. *)

x == 1
y == 2

BothDecide(slot, value) == Calmly(Decides(1, slot, value)) \o Then(Decides(2, slot, value))

\* Node 1 is cut off, and then comes back.
Split == Calmly(<<"Install", 1, 1, {1}>>) \o Then(<<"Install", 2, 2, {2}>>)
Heal == Calmly(<<"Install", 1, 3, Node>>) \o Then(<<"Install", 2, 3, Node>>)

Acknowledgement(through) == Calmly(Acknowledges(1, 1, through)) \o Then(<<"Install", 2, 1, Node>>)

Behind == Read(1, 1, 4, 5)
Ahead  == Read(2, 2, 1, 2)

StaleRead  == Freely(2, {Behind, Ahead, Read(2, 2, 1, 3)})
ThreeSlots == Calmly(Behind) \o All({Read(1, 2, 1, 6), Read(2, 3, 1, 2)})
StaleAck   == BothDecide(1, x) \o Calmly(Read(2, 1, 1, 2)) \o Calmly(Ack(1, 1, x, 4, 5)) \o Freely(1, {Ack(2, 1, x, 1, 6), Dropped(Ack(2, 1, x, 1, 6))})
Parted     == Split \o Calmly(Behind) \o Then(Ahead) \o Heal
PartedAck  == Split \o Calmly(Ack(1, 1, x, 4, 5)) \o Then(Read(1, 1, 1, 2)) \o Then(Ack(2, 1, x, 1, 6)) \o Heal

OrderStories == {StaleRead, StaleAck, Parted, PartedAck}

StartIsEvicted == Calmly(Behind) \o Calmly(Read(1, 2, 1, 6)) \o All({Evicts(1, "clients", 1), Ahead})
EndIsEvicted   == Calmly(Ahead) \o All({Evicts(2, "clients", 2), Behind})
LateRead       == Calmly(Read(1, 1, 1, 1)) \o Then(Read(1, 2, 1, 2)) \o Calmly(Evicts(1, "clients", 1)) \o Freely(1, {Behind, Read(1, 1, 3, 5)})
AttemptIsGone  == BothDecide(1, x) \o Calmly(Ack(2, 1, x, 1, 2)) \o Calmly(Evicts(2, "clients", 1)) \o Then(Ack(1, 1, x, 4, 5))
Relapse        == Calmly(Behind) \o Then(Evicts(1, "clients", 1)) \o Acknowledgement(1) \o Calmly(Ahead)

\* The ack can no longer be proved stale, since node 2 has evicted its slot.
AckIsLeft      == BothDecide(1, x) \o Calmly(Ack(1, 1, x, 4, 5)) \o Calmly(Evicts(2, "log", 1)) \o Calmly(Ahead)

\* The end is on a row that the first page has no room for, and the start is evicted before the second.
EndIsCut       == Calmly(Read(1, 1, 1, 6)) \o Then(Read(1, 2, 4, 6)) \o Calmly(Read(2, 3, 1, 2)) \o All({Evicts(1, "clients", 2)})

EvictedStories == {StartIsEvicted}

RetentionStories == {StartIsEvicted, EndIsEvicted, LateRead, AttemptIsGone, Relapse, AckIsLeft}

LostWrite   == All({Ack(1, 1, x, 0, 0), Decides(2, 1, y)})
Overwritten == Calmly(Decides(1, 1, x)) \o Freely(2, {Ack(1, 1, x, 0, 0), Decides(2, 1, y)})
HeldByOther == Calmly(Ack(1, 1, x, 0, 0)) \o Calmly(Decides(2, 1, x)) \o Between(1, {Ack(2, 1, y, 0, 0), Decides(1, 1, y), Evicts(2, "log", 1)})
Skipped     == Calmly(Ack(1, 1, x, 0, 0)) \o Calmly(Skips(2, 2, y)) \o Acknowledgement(1)

DurabilityStories == {LostWrite, Overwritten, HeldByOther, Skipped}

TwoLeaders    == Freely(2, {Leads(1, 1), Leads(2, 1), Leads(2, 2)})
LeaderIsGone  == Calmly(Leads(1, 1)) \o All({Evicts(1, "terms", 1), Leads(2, 1)})
PartedLeaders == Split \o Calmly(Leads(1, 1)) \o Then(Leads(2, 1)) \o Heal \o Calmly(Acknowledges(1, 4, 1)) \o Then(<<"Install", 2, 4, Node>>)

TermStories == {TwoLeaders, LeaderIsGone, PartedLeaders}

TwoSlotStories == OrderStories \cup RetentionStories \cup DurabilityStories \cup TermStories
SharedStories  == TwoSlotStories \cup {ThreeSlots, EndIsCut}

\* Node 1 lists only what it suspects, and the times of node 2 prove nothing of it.
TwoSlotOwnStories == {
    Freely(2, {Behind, Ahead, Read(1, 2, 1, 2)}),
    BothDecide(1, x) \o Calmly(Read(1, 1, 1, 2)) \o Then(Ack(1, 1, x, 4, 5)) \o Freely(1, {Ack(2, 1, x, 6, 7)}),
    Calmly(Behind) \o Calmly(Read(1, 2, 1, 6)) \o All({Evicts(1, "clients", 1), Read(1, 2, 1, 2)})}

OwnStories == TwoSlotOwnStories \cup {Calmly(Behind) \o Then(Read(1, 2, 4, 6)) \o Then(Read(1, 3, 1, 2))}

Offer == Calmly(Proposes(1, x))

FailedWrite  == Offer \o All({Decides(2, 1, x), Rejects(1, x)})
Resubmitted  == Offer \o Then(Decides(1, 1, x)) \o Calmly(Rejects(2, x)) \o Freely(1, {Proposes(2, x)})
\* A proposal comes within the grace.  Then node 1 proposes x again and node 2 rejects that, perhaps between their answers.
BetweenLooks == Offer \o Then(Rejects(1, x)) \o Calmly(Decides(1, 1, x))
                    \o Stage("at rest", 1, {Proposes(1, x), Proposes(2, x)}) \o All({Proposes(1, x)}) \o All({Rejects(2, x)})
OneIsLost    == Offer \o Then(Rejects(1, x)) \o Then(Loses(2, x)) \o Calmly(Decides(1, 1, x))
OneIsEvicted == Offer \o Then(Fades(1)) \o Then(Proposes(2, x)) \o Then(Rejects(2, x)) \o Calmly(Decides(1, 1, x))
PartedReject == Split \o Offer \o Then(Rejects(1, x)) \o Then(Decides(2, 1, x)) \o Heal
TwoRejects   == Offer \o Then(Proposes(2, y)) \o Then(Decides(1, 1, y)) \o Calmly(Rejects(1, x)) \o Then(Rejects(2, y))

\* A proposal from before the run is rejected, and x is proposed again and decided above the doubtful slot.
OneIsMissed == Calmly(Misses(1, x)) \o Then(Rejects(1, x)) \o Then(Proposes(1, x)) \o Calmly(Decides(1, 2, x))

RejectStories == {FailedWrite, Resubmitted, BetweenLooks, OneIsLost, OneIsEvicted, OneIsMissed, PartedReject, TwoRejects}

\* The same, but the reject comes after the new proposal and after the in-flight bound, and is paired with the new one.
SlowRejectStories == {Calmly(Misses(1, x)) \o Then(Proposes(1, x)) \o Then(Rejects(1, x)) \o Calmly(Decides(1, 2, x))}

-----------------------------------------------------------------------------
(* Stories with no plot, for the long runs. *)

Spans == {<<1, 2>>, <<1, 7>>, <<4, 5>>, <<7, 8>>}

AnyRead == {Read(n, slot, span[1], span[2]) : n \in Node, slot \in Slot, span \in Spans}
AnyAck(values) == {Ack(n, slot, value, span[1], span[2]) : n \in Node, slot \in Slot, value \in values, span \in Spans \cup {<<0, 2>>}}
AnyDecision == {Decides(n, slot, value) : n \in Node, slot \in Slot, value \in Value}
AnyEviction(lanes) == {Evicts(n, lane, slot) : n \in Node, lane \in lanes, slot \in Slot}
AnyAttempt == {Proposes(n, x) : n \in Node} \cup {Rejects(n, x) : n \in Node}

AnyReads   == {Freely(3, {read \in AnyRead : read[6] < 8} \cup AnyEviction({"clients"}))}
AnyRejects == {Offer \o Freely(4, AnyAttempt \cup {Decides(1, 1, x), Fades(1), Loses(2, x)})}

\* In a random run a pause lets the agents work for a while.  One among the events lets a stage pass if none of them can happen.
Pauses(count) == {<<"Pause", 1, i>> : i \in 1..count}
Later(count, events) == Freely(count, Pauses(count)) \o Freely(1, events \cup Pauses(1))

Regroup(id) ==
    Between(1, {Acknowledges(1, id, slot) : slot \in Slot} \cup {<<"Install", 1, id, Node>>}) \o All({<<"Install", n, id, Node>> : n \in Node \ {1}})

Part(id) == All({<<"Install", 1, id, {1}>>} \cup {<<"Install", n, id + 1, Node \ {1}>> : n \in Node \ {1}})

Walks(facts, losses) ==
    LET Spell == Stage("at rest", 1, facts) \o Later(3, facts) \o Stage("at rest", 1, facts) \o Later(2, losses) \o Later(5, facts)
    IN  {Spell \o Spell, Spell \o Regroup(1) \o Spell, Part(1) \o Spell \o Regroup(3) \o Spell}

Agreed == All({Decides(n, slot, x) : n \in Node, slot \in Slot})

OperationWalks ==
    Walks(AnyRead, AnyEviction({"clients"}))
        \cup {Agreed \o walk : walk \in Walks(AnyRead \cup AnyAck({x}), AnyEviction({"clients", "log"}))}
        \cup Walks({Ack(n, slot, value, 0, 0) : n \in Node, slot \in Slot, value \in Value} \cup AnyDecision, AnyEviction({"clients", "log"}))
        \cup Walks({Leads(n, term) : n \in Node, term \in Slot}, AnyEviction({"terms"}))

RejectWalks ==
    Walks(AnyAttempt \cup {Decides(1, 1, x), Decides(2, 2, x), Decides(2, 2, y), Proposes(2, y), Rejects(1, y)},
          {Fades(1), Loses(2, x), Evicts(1, "log", 1)} \cup AnyAttempt)

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

Everywhere(Shows(_)) == \E v \in Resting : IsWhole(v) /\ \A n \in Node : Shows(member[n])

Alarm(kind) == Everywhere(LAMBDA m : \E slot \in Slot : <<kind, slot>> \in m.findings.alarms)

StaleAlarm      == Alarm("stale")
DurabilityAlarm == Alarm("durability")
LeadershipAlarm == Alarm("leadership")
RejectedAlarm   == Alarm("rejected")

Content == Everywhere(LAMBDA m : m.findings = NoAlarms /\ m.view.news = NoNews)

Inversions == {pair \in history.served \X history.served : Inverts(pair[1], pair[2])}

\* The one operation ended before the other started, but not by more than the skew, or on another clock.
SkewForgives == Content /\ \E earlier, later \in history.served : earlier.slot > later.slot /\ earlier.end \in 1..later.start - 1

StaleAckAlarm == StaleAlarm /\ \A pair \in Inversions : ~IsRead(pair[2])
RetryIsCleared == Content /\ Inversions # {} /\ history.aged.operations # {}
Unproven == history.dropped # {} /\ Everywhere(LAMBDA m : m.view.news.unproven # {})
Unheld == Everywhere(LAMBDA m : m.view.news.unheld # {})
HeldElsewhere == Content /\ ToldAt({1}, 1) # {} /\ HeldAt({1}, 1) = {}

\* An end that was reported late has made a slot dirty again.
Overtaken == \E round \in rounds : round.query.outcome.overtaking # 0 /\ round.query.task = Poll /\ Dirty(view[1], "clients") # {}

\* The page had no room for a row, whose end makes a suspect of the row that it has.
CutRow == \E round \in rounds : round.query.outcome.pending = {1} /\ round.query.outcome.through < Max(round.query.outcome.after.slots) /\ Inversions # {}

OnlyATrace == Inversions # {} /\ Everywhere(LAMBDA m : m.findings.alarms = {} /\ m.findings.clients.expired > 0)
TraceAfterExcuse == Everywhere(LAMBDA m : m.findings.clients.expired > 0 /\ m.findings.clients.excused > 0)
AlarmForLateRead == Everywhere(LAMBDA m : m.findings.clients.expired = 0) /\ StaleAlarm /\ \E o \in history.served : o.slot = 1 /\ o.end = 1
AlarmAfterHealing == view[1].id = 3 /\ \E kind \in {"stale", "rejected"} : Alarm(kind)
WriteOverEmptiness == DurabilityAlarm /\ HeldAt(Node, 1) = {Empty}
OnlyATraceOfATerm == IsContested(Node, 1) /\ Everywhere(LAMBDA m : m.findings.alarms = {} /\ m.findings.terms.expired > 0)
AcknowledgedTerm == Everywhere(LAMBDA m : m.findings.terms.acknowledged # {})

Doubt == Everywhere(LAMBDA m : m.view.news.doubts # {})

DoubtForLoss     == Doubt /\ member[2].doubtful = Max(Slot)
DoubtForEviction == Doubt /\ member[1].attempts[x].faded
DoubtForStray    == Doubt /\ member[1].doubtful = 1 /\ member[1].attempts[x].stray > 0
SavedInTheGrace  == Content /\ history.aged.values # {}
=============================================================================
