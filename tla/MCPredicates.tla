---------------------------- MODULE MCPredicates ----------------------------
(***************************************************************************)
(* Predicates.tla for TLC.  A run starts in one view of the whole roster,  *)
(* with a fixed opening.  After that any node may observe or evict         *)
(* anything within the bounds.                                             *)
(***************************************************************************)
EXTENDS Predicates

CONSTANTS
    Roster, Counts,             \* the setting that the agents start with
    LaterRoster, LaterCounts,   \* the one that they restart with
    Opening,                    \* the reports that come first, each once the agents are at rest
    MaxFacts,                   \* how many follow, over all nodes
    MaxEvictions,
    MaxViews,                   \* how many views follow the first
    Features                    \* which of the things named below to explore

\* With "between searches", reports, evictions and views come only while no root has work.
\* With "at rest", they come only when every view that all its members are in has come to rest.
ASSUME Features \subseteq {"twice", "acknowledge", "split", "restart", "between searches", "at rest"}

VARIABLES
    spent,      \* how much of the bounds is used up
    restarted   \* the agents that have.  The replay could not otherwise tell each Restart from an Install.

mcVars == <<vars, spent, restarted>>

Earlier == [roster |-> Roster, counts |-> Counts]
Later   == [roster |-> LaterRoster, counts |-> LaterCounts]

Star(id, members, setting) ==
    [id |-> id, tree |-> [n \in members |-> IF n = Min(members) THEN None ELSE Min(members)], setting |-> setting]

\* With "split", the second view may have any members.  The others have a whole roster.
Views ==
    {Star(id, setting.roster, setting) : id \in 1..MaxViews, setting \in {Earlier, Later}}
        \cup {Star(1, members, Earlier) : members \in IF "split" \in Features THEN SUBSET Roster \ {{}} ELSE {}}

MCInit ==
    /\ view = [n \in Node |-> Star(0, Roster, Earlier)] /\ Init
    /\ spent = [opening |-> 0, facts |-> 0, evictions |-> 0] /\ restarted = {}

-----------------------------------------------------------------------------
\* The openings, of <<node, round, leads>>.
Nothing  == <<>>
OneLeads == << <<1, 1, TRUE>> >>
EndsLow  == << <<1, 3, FALSE>> >>
Ahead    == << <<1, 1, TRUE>>, <<1, 2, TRUE>> >>

Open ==
    /\ spent.opening < Len(Opening) /\ Resting # {} /\ spent' = [spent EXCEPT !.opening = @ + 1]
    /\ LET report == Opening[spent.opening + 1] IN Observe(report[1], report[2], report[3])
    /\ UNCHANGED restarted

\* Only with "twice" does a node contradict itself.
MayReport(n, slot, leads) ==
    /\ Reports(n, {<<slot, leads>>}) \cap history.said = {}
    /\ "twice" \in Features \/ Reports(n, {<<slot, ~leads>>}) \cap history.said = {}

\* A new view is begun by a split, an acknowledgement or a restart.  Its other members then follow.
Move(n, v) ==
    /\ v.id > view[n].id /\ v.id <= Max({e[2].id : e \in entered}) + 1
    /\ \/ Install(n, v) /\ ("split" \in Features \/ \E m \in Node : view[m] = v) /\ UNCHANGED restarted
       \/ "acknowledge" \in Features /\ (\E slot \in Slot : Acknowledge(n, slot, v)) /\ UNCHANGED restarted
       \/ /\ "restart" \in Features /\ v.setting = Later /\ n \notin restarted
          /\ Restart(n, v) /\ restarted' = restarted \cup {n}

World ==
    /\ spent.opening = Len(Opening)
    /\ "between searches" \in Features => \A v \in Calm : auditor[Root(v)].agenda = <<>>
    /\ "at rest" \in Features => Calm = Resting
    /\ \/ /\ spent.facts < MaxFacts /\ spent' = [spent EXCEPT !.facts = @ + 1] /\ UNCHANGED restarted
          /\ \E n \in Node, slot \in Slot, leads \in BOOLEAN : MayReport(n, slot, leads) /\ Observe(n, slot, leads)
       \/ /\ spent.evictions < MaxEvictions /\ spent' = [spent EXCEPT !.evictions = @ + 1] /\ UNCHANGED restarted
          /\ \E n \in Node, slot \in Slot : Evict(n, slot)
       \/ UNCHANGED spent /\ \E v \in Views : \E n \in Members(v) : Move(n, v)

\* The root takes any range that begins and ends in what is dirty, and polls while it has something to tell.
Wanted(v) ==
    IF Dirty(v) # {} THEN {Task("Evaluate", range) : range \in {low..high : low, high \in Dirty(v)} \ {{}}}
    ELSE IF Told(v) THEN {} ELSE {Task("Poll", {})}

Work ==
    /\ \E n \in Node :
        \/ Begin(n) \/ Contribute(n)
        \/ auditor[n] # None /\ Conclude(n, Untold(view[n]))
        \/ auditor[n] # None /\ auditor[n].agenda = <<>> /\ view[n] \in Calm /\ \E task \in Wanted(view[n]) : Take(n, task)
    /\ UNCHANGED <<spent, restarted>>

MCSpec == MCInit /\ [][Open \/ World \/ Work]_mcVars

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

Whole == {v \in Resting : IsWhole(v)}

Everywhere(v, Shows(_)) == \A n \in Members(v) : Shows(n)

Alarmed(n)  == 1 \in Found(n).violated
Doubting(n) == 1 \in member[n].view.news.undetermined
Expired(n)  == Found(n).expired > 0
Content(n)  == ~Alarmed(n) /\ ~Doubting(n) /\ ~Expired(n)

Reporters(v) == {r.node : r \in About(history.said, v.setting, 1)}

Alarm      == \E v \in Whole : Everywhere(v, Alarmed)
EarlyAlarm == \E v \in Whole : Everywhere(v, Alarmed) /\ Reporters(v) # Members(v)
Yes        == \E v \in Whole : Everywhere(v, Content) /\ Reporters(v) = Members(v)
EarlyYes   == \E v \in Whole : Everywhere(v, Content) /\ Reporters(v) \notin {{}, Members(v)}
Doubt      == \E v \in Whole : Everywhere(v, Doubting)

\* The root has asked about both rounds at once, and its page held only the first.
SecondPage == \E round \in rounds : round.query.task.slots = {2} /\ ~round.query.outcome.settled /\ round.query.outcome.doubted = {1}

DoubtForContradiction == Doubt /\ Contradicted(history.said) # {}

EvictedInPeace == \E v \in Whole : Everywhere(v, Content) /\ Forgotten(v) > 0

\* The round is false, and no agent could find that.
OnlyATrace == \E v \in Whole : IsFalse(history.said, v.setting, 1) /\ Everywhere(v, LAMBDA n : Expired(n) /\ ~Alarmed(n))

PartDoubts == \E v \in Resting \ Whole : Everywhere(v, Doubting)

AlarmInLaterView == \E v \in Whole : v.id = MaxViews /\ Everywhere(v, Alarmed)

FalseButAcknowledged == \E v \in Whole : IsFalse(history.said, v.setting, 1) /\ Everywhere(v, LAMBDA n : Content(n) /\ Flagged(n, 1))

Excused == \E v \in Whole : Everywhere(v, LAMBDA n : Content(n) /\ Found(n).excused > 0)

TraceAfterExcuse == \E v \in Whole : Everywhere(v, LAMBDA n : Expired(n) /\ Found(n).excused > 0)

\* A restart has let an open round go, though nothing was evicted.
TraceOfOutdated == spent.evictions = 0 /\ \E v \in Whole : v.setting = Later /\ Everywhere(v, Expired)

\* Two members have claimed to lead, but under different settings.
NoAlarmAcrossSettings ==
    /\ \E v \in Whole : v.setting = Later /\ ~Everywhere(v, Alarmed)
    /\ \E a, b \in history.said : a.leads /\ b.leads /\ a.node # b.node /\ a.setting # b.setting

AlarmOnceAcknowledged == <<Counts, 1>> \in history.dealt /\ \E v \in Whole : v.setting = Later /\ Everywhere(v, Alarmed)

AlarmForLaterPredicate == \E v \in Whole : Everywhere(v, Alarmed) /\ ~IsFalse(history.said, Earlier, 1) /\ v.setting = Later

\* The round is false unless a silent member reports, and that is no alarm.
FalseSoFar == \E v \in Whole : Everywhere(v, Doubting) /\ Reporters(v) # {} /\ \A r \in history.said : ~r.leads

Lapsed(slot) == \E v \in Whole : \A n \in Members(v) : slot \in Found(n).violated

LapseAcrossAGap == Lapsed(3) /\ \A r \in history.said : r.slot # 2

\* A node has lapsed in round 2, and that is yet to be found, from a round that is gone.
LapseFromRemnant == \E n \in Node : member[n].remnant /\ <<2, FALSE>> \in Own(member[n]).claims /\ 2 \in Own(member[n]).dirty /\ restarted # {}

\* A round that was found true has been made a lapse by an earlier one that came late.
LapseByLateRound ==
    \E v \in Calm, r \in Lapses(history.said) :
        LET a == auditor[Root(v)] IN r.slot \in a.outcome.lifted \ a.findings[Obs].violated /\ r.slot \in Own(member[r.node]).dirty

\* One node has evicted a round that another reported only afterwards.
SlowInPeace == \E v \in Whole : Everywhere(v, Content) /\ \E n \in Members(v) : Held(member[n], Obs) \cap UpTo(Forgotten(v)) # {}
=============================================================================
