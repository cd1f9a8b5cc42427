------------------------------- MODULE Catalog -------------------------------
(***************************************************************************)
(* A log begins at an agent with its first fact, and its record is then    *)
(* taken for whole.  But a proposal for it may have been lost before that, *)
(* when there was no machine to take note.  The agent's catalog remembers  *)
(* such losses.  This is catalog.go in the Go package logs.                *)
(*                                                                         *)
(* There is one log and one proposal.  The story ends with the log's first *)
(* view of the whole roster: from there on it is that of Completeness.tla  *)
(* and Gaps.tla.  The rules, each with the name that leaves it out:        *)
(*                                                                         *)
(*   "power cut"  After an unclean stop, any log may lack a proposal.      *)
(*   "refusal"    So it may after facts found no log that could take them. *)
(*   "retirement" A log may if one of its name was retired.                *)
(*   "meeting"    Any may once an agent has shown a new record.            *)
(*   "hearsay"    A log knows each record that its agent has met, and so   *)
(*                tells its coordinator: see Meetings.tla.                 *)
(*   "leaving"    Any may once an agent has left the roster.               *)
(*                                                                         *)
(* One thing is assumed, under the name "witness": when a directory is     *)
(* lost, some other agent remembers the record that was in it.             *)
(***************************************************************************)
EXTENDS FiniteSets, Naturals

CONSTANTS
    Node,       \* numbers: the lowest in a view coordinates it
    Events,     \* the kinds of step that may happen, besides the proposal and the end
    MaxEvents,  \* and how many in all
    Unrepaired  \* the rules and assumptions to leave out, by name: {} is our protocol

VARIABLES
    roster,     \* the agents that have not left.  All are members of the log
    ids,        \* ids[n]: the ID of n's record
    catalog,    \* catalog[n]: what n knows of logs that are yet to begin
    log,        \* log[n]: its record of the log
    proposed,   \* whether the value has been
    verdict,    \* what the whole roster would say of the value, once it is in one view
    events

vars == <<roster, ids, catalog, log, proposed, verdict, events>>

Has(rule) == rule \notin Unrepaired

NewCatalog ==
    [lossy   |-> FALSE,                 \* whether any log that begins may lack a proposal
     retired |-> FALSE,                 \* whether this one may
     met     |-> [m \in Node |-> 0]]    \* the ID that each other agent last showed, or 0

NoLog == [begun |-> FALSE, holds |-> FALSE, losing |-> FALSE]

TypeOK ==
    /\ roster \subseteq Node /\ ids \in [Node -> 1..MaxEvents + 1]
    /\ catalog \in [Node -> [lossy : BOOLEAN, retired : BOOLEAN, met : [Node -> 0..MaxEvents + 1]]]
    /\ log \in [Node -> [begun : BOOLEAN, holds : BOOLEAN, losing : BOOLEAN]]
    /\ verdict \in {"None", "Passed", "Doubt", "Violation"}

Init ==
    /\ roster = Node /\ ids = [n \in Node |-> 1] /\ catalog = [n \in Node |-> NewCatalog] /\ log = [n \in Node |-> NoLog]
    /\ proposed = FALSE /\ verdict = "None" /\ events = 0

Event(kind) == kind \in Events /\ events < MaxEvents /\ events' = events + 1

Begun(n) == IF log[n].begun THEN log[n] ELSE [NoLog EXCEPT !.begun = TRUE, !.losing = catalog[n].lossy \/ catalog[n].retired]

Distrusted(n) == [log[n] EXCEPT !.losing = log[n].begun]

-----------------------------------------------------------------------------
Begin(n) ==
    /\ Event("Begin") /\ ~log[n].begun /\ log' = [log EXCEPT ![n] = Begun(n)]
    /\ UNCHANGED <<roster, ids, catalog, proposed, verdict>>

Propose(n) ==
    /\ ~proposed /\ proposed' = TRUE /\ log' = [log EXCEPT ![n] = [Begun(n) EXCEPT !.holds = TRUE]]
    /\ UNCHANGED <<roster, ids, catalog, verdict, events>>

\* The proposal comes while the agent has as many logs as it may.
Refuse(n) ==
    /\ Event("Refuse") /\ ~proposed /\ proposed' = TRUE /\ ~log[n].begun
    /\ catalog' = [catalog EXCEPT ![n].lossy = @ \/ Has("refusal")]
    /\ UNCHANGED <<roster, ids, log, verdict>>

Retire(n) ==
    /\ Event("Retire") /\ log[n].begun /\ log' = [log EXCEPT ![n] = NoLog]
    /\ catalog' = [catalog EXCEPT ![n].retired = @ \/ (Has("retirement") /\ ~catalog[n].lossy)]
    /\ UNCHANGED <<roster, ids, proposed, verdict>>

\* The process is killed, and its journal has everything.
Restart(n) == Event("Restart") /\ UNCHANGED <<roster, ids, catalog, log, proposed, verdict>>

\* The node may just have proposed, and the journal has no trace of that.
PowerCut(n) ==
    /\ Event("PowerCut") /\ proposed' \in {proposed, TRUE}
    /\ catalog' = [catalog EXCEPT ![n].lossy = @ \/ Has("power cut")] /\ log' = [log EXCEPT ![n] = Distrusted(n)]
    /\ UNCHANGED <<roster, ids, verdict>>

Knows(n, m) == catalog[n].met[m] = ids[m]

IsMisled(n, m) == catalog[n].met[m] \notin {0, ids[m]}

\* Agent n sees the record of m, as a link comes up or in any log's view.
Meet(n, m) ==
    /\ Event("Meet") /\ m \in roster \ {n} /\ ~Knows(n, m)
    /\ catalog' = [catalog EXCEPT ![n].met[m] = ids[m], ![n].lossy = @ \/ (IsMisled(n, m) /\ Has("meeting"))]
    /\ log' = [log EXCEPT ![n] = IF IsMisled(n, m) THEN Distrusted(n) ELSE @]
    /\ UNCHANGED <<roster, ids, proposed, verdict>>

LoseDirectory(n) ==
    /\ Event("LoseDirectory") /\ (Has("witness") => \E m \in roster : Knows(m, n))
    /\ ids' = [ids EXCEPT ![n] = @ + 1] /\ catalog' = [catalog EXCEPT ![n] = NewCatalog] /\ log' = [log EXCEPT ![n] = NoLog]
    /\ UNCHANGED <<roster, proposed, verdict>>

\* The others restart without n.  They have had it in their rosters, but need not have met it.
Dismiss(n) ==
    LET Without(c) == [c EXCEPT !.lossy = @ \/ Has("leaving"), !.met[n] = 0]
    IN  /\ Event("Dismiss") /\ roster' = roster \ {n} /\ roster' # {}
        /\ catalog' = [m \in Node |-> IF m \in roster' THEN Without(catalog[m]) ELSE NewCatalog]
        /\ log' = [m \in Node |-> IF m \in roster' THEN Distrusted(m) ELSE NoLog]
        /\ UNCHANGED <<ids, proposed, verdict>>

\* The log begins everywhere and forms its view, in which only the coordinator need have a link to anyone.
Judge ==
    LET first   == CHOOSE n \in roster : \A m \in roster : n <= m
        notices == \E n, m \in roster : IsMisled(n, m) /\ (first \in {n, m} \/ Has("hearsay"))
    IN  /\ verdict' = IF \E n \in roster : log[n].holds THEN "Passed"
                      ELSE IF notices \/ \E n \in roster : Begun(n).losing THEN "Doubt" ELSE "Violation"
        /\ UNCHANGED <<roster, ids, catalog, log, proposed, events>>

Next ==
    /\ verdict = "None"
    /\ \/ \E n \in roster : Begin(n) \/ Propose(n) \/ Refuse(n) \/ Retire(n) \/ Restart(n) \/ PowerCut(n) \/ LoseDirectory(n) \/ Dismiss(n)
       \/ \E n, m \in roster : Meet(n, m)
       \/ Judge

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
NoFalseAlarm == verdict = "Violation" => ~proposed

\* For configurations with only births, meetings and clean restarts, which lose nothing.
NoDoubt == verdict # "Doubt"

\* The states to reach.
AlarmAfterAllEvents == verdict = "Violation" /\ events = MaxEvents

DoubtByCatalogAlone == proposed /\ verdict = "Doubt" /\ \A n \in roster : ~log[n].begun /\ \A m \in roster : ~IsMisled(n, m)

DoubtByHearsayAlone ==
    /\ proposed /\ verdict = "Doubt" /\ roster = Node /\ \A n \in Node : ~Begun(n).losing
    /\ \A n \in Node : ~IsMisled(1, n) /\ ~IsMisled(n, 1)
=============================================================================
