-------------------------------- MODULE Gaps --------------------------------
(***************************************************************************)
(* Agents with the waits of Waits.tla judge one value, while their records *)
(* gain gaps and the gaps end.  The value was proposed by some node, or it *)
(* is invented.  Other values only move the log on, and fill generations.  *)
(*                                                                         *)
(* A round is one step here.  Completeness.tla has the single answers, and *)
(* reports that come late.                                                 *)
(*                                                                         *)
(* The assumptions, each with the name that leaves it out:                 *)
(*                                                                         *)
(*   "bound"    A proposal that was made before a wait began is not        *)
(*              decided above the slot that the wait names.  Arming.tla    *)
(*              derives that from the in-flight bound.                     *)
(*   "promise"  An operator gives an agent a new --validity-from only if   *)
(*              what its node proposed unwatched is decided below it.  The *)
(*              same goes for any number, on a record that replaces one    *)
(*              which no other agent remembers.                            *)
(*   "listed"   A node proposes only while every agent has it in the       *)
(*              roster.  So it is added first, and removed last.           *)
(*   "heard of" A member is removed only once an agent that stays has run  *)
(*              with it in the roster.                                     *)
(***************************************************************************)
EXTENDS Waits

CONSTANTS
    Founders,   \* the first roster
    Numbers,    \* the settings of --validity-from that an operator may choose: 0 is none
    Events,     \* the kinds of disturbance that may happen
    MaxEvents,  \* and how many in all
    Bursts,     \* how many generations may begin at once
    Mistakes    \* {FALSE}, or BOOLEAN if a filter may take another value for this one

VARIABLES
    agent,      \* agent[n]: its settings, and what its record holds of the value
    gaps,       \* gaps[n]: its waits
    view,       \* the one view that is running
    log,        \* the highest slot that the nodes have reported, and the value's slot or 0
    plan,       \* the roster that the operator gives to each agent that starts
    events,     \* the disturbances so far
    history     \* what has happened: no agent reads it

vars == <<ids, met, agent, gaps, view, log, plan, events, history>>

NoRecord ==
    [roster  |-> {},        \* empty until the agent first starts
     checks  |-> TRUE,      \* FALSE is --skip validity
     from    |-> 0,         \* --validity-from
     holds   |-> "No",      \* the generation that has the proposal
     older   |-> FALSE,     \* whether there is an older one
     vouched |-> FALSE]     \* whether the value is remembered as valid

NoView ==
    [members |-> {},
     from    |-> Never,     \* the first checked slot, by the last Survey: a user is shown this
     verdict |-> "None"]    \* on the value.  It is "None" until the value has been compared, or while that is due again

NoLog == [high |-> 0, at |-> 0]

TypeOK ==
    /\ agent \in [Node -> [roster : SUBSET Node, checks : BOOLEAN, from : 0..MaxSlot, holds : {"No", "Recent", "Older"},
                           older : BOOLEAN, vouched : BOOLEAN]]
    /\ \A n \in Node : {PhaseOf(gaps[n], wait) : wait \in Wait} \subseteq Phase /\ Len(gaps[n].fading) <= MaxFading
    /\ view \in [members : SUBSET plan, from : 1..Never, verdict : {"None", "Passed", "Doubt", "Violation"}]
    /\ log \in [high : 0..MaxSlot, at : 0..log.high]

Init ==
    /\ Unmet /\ agent = [n \in Node |-> NoRecord] /\ gaps = [n \in Node |-> NoGaps]
    /\ view = NoView /\ log = NoLog /\ plan = Founders /\ events = 0
    /\ history = [proposed  |-> FALSE,
                  limit     |-> MaxSlot,    \* the highest slot that the proposal may take
                  unwatched |-> {},         \* the nodes whose records began after it, with no other agent to say so
                  shown     |-> [n \in Node |-> Never],     \* see StaysOn
                  floor     |-> 0,          \* the highest --validity-from so far
                  due       |-> FALSE]      \* see PromptAlarm

Running == {n \in plan : agent[n].roster # {}}

IsRoster(members) == members # {} /\ \A n \in members : agent[n].roster = members

Whole == IsRoster(view.members)

Event(kind) == kind \in Events /\ events < MaxEvents /\ events' = events + 1

Disturbed == [history EXCEPT !.due = FALSE]

Without(n) == IF n \in view.members THEN NoView ELSE view

-----------------------------------------------------------------------------
(* The nodes. *)

MayPropose(n) == ~history.proposed /\ log.at = 0 /\ n \in plan /\ (Has("listed") => \A m \in Running : n \in agent[m].roster)

Propose(n) ==
    /\ MayPropose(n)
    /\ history' = [history EXCEPT !.proposed = TRUE, !.unwatched = IF n \in Running THEN {} ELSE {n}]
    /\ agent' = [agent EXCEPT ![n].holds = IF n \in Running /\ agent[n].checks THEN "Recent" ELSE @]
    /\ gaps' = [m \in Node |-> Outrun(gaps[m])] /\ UNCHANGED <<ids, met, view, log, plan, events>>

\* A node drops some facts, among which may be the proposal.
Drop(n) ==
    /\ Event("Drop") /\ n \in Running
    /\ \E proposes \in {FALSE, MayPropose(n)} :
        /\ gaps' = [[m \in Node |-> IF proposes THEN Outrun(gaps[m]) ELSE gaps[m]] EXCEPT ![n] = Lose(@)]
        /\ history' = [Disturbed EXCEPT !.proposed = @ \/ proposes]
    /\ UNCHANGED <<ids, met, agent, view, log, plan>>

RECURSIVE Turned(_, _, _, _)
Turned(a, g, times, mistake) ==
    IF times = 0 THEN [agent |-> a, gaps |-> g]
    ELSE Turned([a EXCEPT !.holds = IF @ = "Recent" THEN "Older" ELSE "No", !.older = TRUE],
                TurnOver(g, a.older, a.holds = "Older" \/ mistake), times - 1, mistake)

\* A node makes enough other proposals to begin a generation, or several.
Turn(n) ==
    /\ Event("Turn") /\ n \in Running /\ agent[n].checks
    /\ \E times \in Bursts, mistake \in Mistakes :
        LET after == Turned(agent[n], gaps[n], times, mistake)
        IN  agent' = [agent EXCEPT ![n] = after.agent] /\ gaps' = [gaps EXCEPT ![n] = after.gaps]
    /\ history' = Disturbed /\ UNCHANGED <<ids, met, view, log, plan>>

\* An agent with many logs begins a generation early, to give memory back.  The one that ends may be empty.
Trim(n) ==
    /\ Event("Trim") /\ n \in Running /\ agent[n].checks
    /\ \E others \in BOOLEAN, mistake \in Mistakes :
        LET after == Turned(agent[n], gaps[n], 1, mistake)
        IN  /\ agent' = [agent EXCEPT ![n] = [after.agent EXCEPT !.older = others \/ agent[n].holds = "Recent"]]
            /\ gaps' = [gaps EXCEPT ![n] = after.gaps]
    /\ history' = Disturbed /\ UNCHANGED <<ids, met, view, log, plan>>

GapsAreOver ==
    /\ Whole /\ view.members = plan
    /\ \A n \in plan : agent[n].checks /\ gaps[n].fading = <<>> /\ \A wait \in {"start", "early", "loss"} : gaps[n][wait] = "Over"

\* The nodes report the value, at any slot: reports need not come in order.
Decide(slot) ==
    /\ log.at = 0 /\ slot <= history.limit /\ log' = [high |-> Higher(log.high, slot), at |-> slot]
    /\ history' = [history EXCEPT !.due = ~history.proposed /\ GapsAreOver /\ log.high < slot /\ history.floor <= slot]
    /\ UNCHANGED <<ids, met, agent, gaps, view, plan, events>>

\* They report another value.  If lower slots come later, this was a stray one, or they are replaying their logs.
Advance ==
    /\ log.high < MaxSlot /\ log' = [log EXCEPT !.high = @ + 1]
    /\ UNCHANGED <<ids, met, agent, gaps, view, plan, events, history>>

-----------------------------------------------------------------------------
(* The waits. *)

Expired == IF history.proposed /\ log.at = 0 /\ Has("bound") THEN [history EXCEPT !.limit = Lower(@, log.high)] ELSE history

(***************************************************************************)
(* Only rounds over the whole roster end a wait.  start goes by the slots  *)
(* that were reported last, so that one stray slot far ahead does not make *)
(* all below it exempt.  Those may be any slots, and their advance may be  *)
(* a replay: it is early that outlasts the proposal.                       *)
(***************************************************************************)
End(n, wait) ==
    LET outlasts == PhaseOf(gaps[n], wait) = "Running" /\ (wait # "start" \/ ~Has("early"))
    IN  /\ PhaseOf(gaps[n], wait) # "Over" /\ n \in view.members /\ Whole
        /\ \E slot \in IF wait = "start" THEN 0..log.high ELSE {log.high} : gaps' = [gaps EXCEPT ![n] = Ended(@, wait, slot)]
        /\ history' = IF outlasts THEN Expired ELSE history
        /\ UNCHANGED <<ids, met, agent, view, log, plan, events>>

-----------------------------------------------------------------------------
(* The rounds. *)

\* The members hear from which slot they check.  If they are the whole roster, validity is on from there.
Surveyed(members, before, verdict) ==
    LET from     == CheckedFrom(members, before)
        Hears(n) == n \in members /\ IsRoster(members)
        earlier  == Lowest({history.shown[n] : n \in members})
        shown    == IF earlier = Never THEN from ELSE earlier
        again    == Has("recheck") /\ view.from = Never /\ from <= log.at
    IN  /\ view' = [members |-> members, from |-> from, verdict |-> IF again THEN "None" ELSE verdict]
        /\ gaps' = [n \in Node |-> IF Hears(n) THEN [before[n] EXCEPT !.on = Lower(@, from)] ELSE before[n]]
        /\ history' = [history EXCEPT !.shown = [n \in Node |-> IF Hears(n) /\ agent[n].checks THEN shown ELSE @[n]]]
        /\ UNCHANGED <<agent, log, plan, events>>

\* Agents whose rosters or checks differ refuse each other.  A view without the whole roster is a disturbance.
Form(members) ==
    /\ members # view.members /\ members \subseteq Running /\ (IsRoster(members) \/ "Partition" \in Events)
    /\ \A n, m \in members : agent[n].roster = agent[m].roster /\ agent[n].checks = agent[m].checks
    /\ Meet(members, IsRoster(members))
    /\ Surveyed(members, [n \in Node |-> IF Notices(members, n) THEN Lose(gaps[n]) ELSE gaps[n]], "None")

Survey == view.members # {} /\ Surveyed(view.members, gaps, view.verdict) /\ UNCHANGED <<ids, met>>

Checking == \A n \in view.members : agent[n].checks

Compare ==
    LET passes   == \/ ~Checking
                    \/ \E n \in view.members : agent[n].vouched \/ agent[n].holds # "No"
                    \/ log.at < CheckedFrom(view.members, gaps)
        proves   == Whole /\ \A n \in view.members : IsWhole(gaps[n], log.at)
        \* A value that was only exempt is not remembered as valid.
        remember == passes /\ Checking /\ (view.from <= log.at \/ (Whole /\ ~Has("exempt is not valid")))
    IN  /\ view.members # {} /\ log.at # 0
        /\ view' = [view EXCEPT !.verdict = IF passes THEN "Passed" ELSE IF proves THEN "Violation" ELSE "Doubt"]
        /\ agent' = [n \in Node |-> [agent[n] EXCEPT !.vouched = @ \/ (n \in view.members /\ remember)]]
        /\ UNCHANGED <<ids, met, gaps, log, plan, events, history>>

-----------------------------------------------------------------------------
(* The operator. *)

\* The history after some agents are given a number, which is a promise at those in vowed.
Given(past, from, vowed) ==
    LET binds == from # 0 /\ Has("promise") /\ vowed \cap past.unwatched # {}
    IN  [past EXCEPT !.limit = IF binds THEN Lower(@, from - 1) ELSE @, !.floor = Higher(@, from)]

\* An agent begins a run, with what its journal holds.  A member that has left the roster took its proposals with it.
Run(n, held, known, checks, from, past, vowed) ==
    LET left == Has("leaving is a loss") /\ ~(held.roster \subseteq plan)
    IN  /\ agent' = [agent EXCEPT ![n] = [held EXCEPT !.roster = plan, !.checks = checks, !.from = from]]
        /\ gaps' = [gaps EXCEPT ![n] = Recalled([known EXCEPT !.losing = @ \/ left], checks, from, held.older)]
        /\ history' = Given(past, from, vowed) /\ (history.proposed => log.at <= history'.limit)
        /\ view' = Without(n) /\ UNCHANGED <<log, plan>>

Start(n, from) ==
    /\ n \in plan \ Running /\ Run(n, NoRecord, NoMemory, TRUE, from, Disturbed, {n})
    /\ UNCHANGED <<ids, met, events>>

\* To take up a new roster is no disturbance of its own.
Restart(n, checks, from) ==
    LET same  == checks = agent[n].checks /\ from = agent[n].from
        past  == IF same /\ agent[n].roster = plan THEN history ELSE Disturbed
        moves == from \notin {0, gaps[n].given, gaps[n].spent}
        shown == IF ~checks THEN Never ELSE IF moves THEN Higher(history.shown[n], from) ELSE history.shown[n]
    IN  /\ n \in Running
        /\ IF checks # agent[n].checks THEN Event("Switch") /\ from = agent[n].from
           ELSE IF ~same THEN Event("Number")
           ELSE IF agent[n].roster = plan THEN Event("Restart") ELSE UNCHANGED events
        /\ Run(n, agent[n], Memory(gaps[n], agent[n].checks), checks, from,
               [past EXCEPT !.shown[n] = shown], IF from = agent[n].from THEN {} ELSE {n})
        /\ met' = [met EXCEPT ![n] = [m \in Node |-> IF m \in plan THEN @[m] ELSE 0]] /\ UNCHANGED ids

LoseRecord(n, from) ==
    LET unnoticed == IF history.proposed /\ ~IsRemembered(n, Running) THEN {n} ELSE {}
    IN  /\ Event("LoseRecord") /\ n \in Running /\ Replace({n})
        /\ Run(n, NoRecord, NoMemory, agent[n].checks, from, [Disturbed EXCEPT !.unwatched = @ \cup unnoticed, !.shown[n] = Never], {n})

\* All start on new records, and the nodes replay their logs.  The operator gives a new number, or with 0 leaves each as it is.
Reincarnate(from) ==
    LET From(n)  == IF from = 0 THEN agent[n].from ELSE from
        Known(n) == [NoMemory EXCEPT !.given = gaps[n].given, !.spent = IF Has("spent") THEN gaps[n].given ELSE 0]
        past     == [Disturbed EXCEPT !.limit = MaxSlot, !.unwatched = IF history.proposed THEN Node ELSE {}, !.shown = [n \in Node |-> Never]]
    IN  /\ Event("Reincarnate") /\ Running = Node /\ Replace(Node)
        /\ agent' = [n \in Node |-> [NoRecord EXCEPT !.roster = plan, !.checks = agent[n].checks, !.from = From(n)]]
        /\ gaps' = [n \in Node |-> Recalled(Known(n), agent[n].checks, From(n), FALSE)]
        /\ history' = Given(past, from, {n \in Node : From(n) # agent[n].from})
        /\ view' = NoView /\ log' = NoLog /\ UNCHANGED plan

\* Each agent takes up the new roster at its next restart.  One that was removed has stopped, and may come back.
Reshape(n) ==
    /\ Event("Reshape") /\ plan' = (IF n \in plan THEN plan \ {n} ELSE plan \cup {n}) /\ plan' # {}
    /\ n \in plan /\ Has("heard of") => \E m \in Running \ {n} : n \in agent[m].roster
    /\ view' = Without(n) /\ history' = Disturbed /\ UNCHANGED <<ids, met, agent, gaps, log>>

-----------------------------------------------------------------------------
Untimed ==
    \/ \E n \in Node : Propose(n) \/ Drop(n) \/ Turn(n) \/ Trim(n) \/ Reshape(n)
    \/ \E n \in Node, from \in Numbers : Start(n, from) \/ LoseRecord(n, from) \/ \E checks \in BOOLEAN : Restart(n, checks, from)
    \/ \E from \in Numbers : Reincarnate(from)
    \/ Advance \/ \E slot \in Slot : Decide(slot)
    \/ Survey \/ Compare \/ \E members \in SUBSET Node \ {{}} : Form(members)

\* A violation stays until it is acknowledged, which is the ladder's matter.  So the story ends there.
Next == view.verdict # "Violation" /\ (Untimed \/ \E n \in Node, wait \in Wait : End(n, wait))

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
NoFalseAlarm == view.verdict = "Violation" => ~history.proposed

\* An invented value passes only below the slot that a user is shown as the first to be checked.
NoSilentMiss == view.verdict = "Passed" /\ Checking /\ ~history.proposed => log.at < view.from

\* That slot stays what a member was shown in a view of the whole roster.  The member forgets
\* it only with its record or with validity off, and only a new --validity-from raises it.
StaysOn ==
    \A n \in view.members :
        history.shown[n] # Never => view.from = Lowest({history.shown[m] : m \in view.members})

\* A value that is invented at a new slot, after all gaps have ended, is a violation and no mere doubt.
\* That holds through restarts and changes of view, until there is another gap.
PromptAlarm == history.due /\ Whole => view.verdict \in {"None", "Violation"}
=============================================================================
