------------------------------- MODULE Arming -------------------------------
(***************************************************************************)
(* A proposal was made that no record holds.  The Go package arming waits  *)
(* until it can no longer be decided, and then names a slot.  A value      *)
(* above that slot with no proposal on record raises an alarm, so the      *)
(* missing one must never be decided there.                                *)
(*                                                                         *)
(* Time goes in ticks.  The cluster may stop deciding, for any length of   *)
(* time and any number of times, and the proposal may outlast all of that. *)
(***************************************************************************)
EXTENDS Naturals

CONSTANTS
    Bound,      \* the in-flight bound
    Delay,      \* how long the machine waits before it watches
    MaxSlot,
    Outages,    \* whether there are any
    Unrepaired  \* the repairs and assumptions to leave out, by name: {} is our protocol

VARIABLES
    machine,
    cluster,    \* the system under test, which the machine cannot see
    round       \* the highest slots that the rounds have found, on their way to the machine

vars == <<machine, cluster, round>>

Lower(a, b) == IF a < b THEN a ELSE b
Higher(a, b) == IF a < b THEN b ELSE a

\* The most that one pause between two advances counts for.
Pause == Bound \div 4 + 1

TypeOK ==
    /\ machine \in [phase : {"Replaying", "Watching", "Draining", "Closing", "Closed", "Armed"},
                    delay : 0..Delay, since : 0..Bound, spent : 0..2 * Bound, high : 0..MaxSlot]
    /\ cluster \in [high : 0..MaxSlot, deciding : BOOLEAN, stopped : 0..Pause, age : 0..Bound, decidedAt : 0..MaxSlot]
    /\ round \in [running : BOOLEAN, found : 0..MaxSlot, last : 0..MaxSlot]

Init ==
    /\ machine = [phase |-> "Replaying",
                  delay |-> Delay,  \* what is left of it
                  since |-> 0,      \* while Draining, the time since the log was last seen to advance, up to Bound
                  spent |-> 0, high |-> 0]
    /\ \E deciding \in {TRUE, ~Outages} :
        cluster = [high |-> 0, deciding |-> deciding,
                   stopped   |-> 0,     \* how long the present outage has lasted, up to Pause
                   age       |-> 0,     \* how much of the bound the missing proposal has used
                   decidedAt |-> 0]     \* the slot that it was decided at, if it was
    /\ round = [running |-> FALSE, found |-> 0, last |-> 0]

-----------------------------------------------------------------------------
(* The machine. *)

Observed(m, high) ==
    LET advanced == m.high < high
        seen     == [m EXCEPT !.high = high]
        spent    == m.spent + IF "outage" \in Unrepaired THEN m.since ELSE Lower(m.since, Pause)
    IN  CASE m.phase = "Replaying" -> IF m.delay = 0 THEN [seen EXCEPT !.phase = "Watching"] ELSE seen
          [] m.phase = "Watching"  -> IF advanced THEN [seen EXCEPT !.phase = "Draining"] ELSE seen
          [] m.phase = "Draining"  -> IF ~advanced THEN seen
                                      ELSE [seen EXCEPT !.spent = spent, !.since = 0,
                                                        !.phase = IF spent >= Bound THEN "Closing" ELSE @]
          [] m.phase = "Closing"   -> [m EXCEPT !.phase = "Closed", !.high = Higher(@, high)]
          [] m.phase = "Closed"    -> [m EXCEPT !.phase = "Armed", !.high = Higher(@, high)]
          [] m.phase = "Armed"     -> m

\* Another member answers a round first.  The query then comes to this one, with the outcome of the round before.
Answer == ~round.running /\ round' = [round EXCEPT !.running = TRUE, !.found = cluster.high] /\ UNCHANGED <<machine, cluster>>

Observe ==
    /\ round.running /\ round' = [round EXCEPT !.running = FALSE, !.last = round.found]
    /\ machine' = Observed(machine, round.last)
    /\ UNCHANGED cluster

\* The view changes, which drops the round.  The machine sees nothing of a view without the whole roster,
\* nor of the first query in one with it: the next that it sees has the outcome of that first round.
ChangeView == round' = [running |-> FALSE, found |-> cluster.high, last |-> cluster.high] /\ UNCHANGED <<machine, cluster>>

-----------------------------------------------------------------------------
(***************************************************************************)
(* The world, and what is assumed of it:                                   *)
(*                                                                         *)
(*   "bound"   The proposal is decided within the bound, or never.  The    *)
(*             time in which the cluster is deciding counts towards that,  *)
(*             and so do the first Pause ticks of each outage: the machine *)
(*             cannot tell those from a quiet moment.                      *)
(*   "prompt"  An outage is long beside a round, so what was decided       *)
(*             before it is seen at its start.  At other times a round may *)
(*             take as long as it likes.                                   *)
(*                                                                         *)
(* A node that replays its log is done within the delay.                   *)
(***************************************************************************)
Tick ==
    LET counts == cluster.deciding \/ (cluster.stopped < Pause /\ "bound" \notin Unrepaired)
    IN  /\ cluster.deciding \/ machine.high = cluster.high \/ machine.phase = "Armed" \/ "prompt" \in Unrepaired
        /\ cluster' = [cluster EXCEPT !.age     = IF counts THEN Lower(@ + 1, Bound) ELSE @,
                                      !.stopped = IF cluster.deciding THEN 0 ELSE Lower(@ + 1, Pause)]
        /\ machine' = [machine EXCEPT !.delay = IF @ > 0 THEN @ - 1 ELSE 0,
                                      !.since = IF machine.phase = "Draining" THEN Lower(@ + 1, Bound) ELSE 0]
        /\ UNCHANGED round

Stop == Outages /\ cluster.deciding /\ cluster' = [cluster EXCEPT !.deciding = FALSE] /\ UNCHANGED <<machine, round>>

\* The log advances, which ends any outage.  The value may be the missing proposal.
Decide ==
    /\ cluster.high < MaxSlot
    /\ \E slot \in {cluster.decidedAt} \cup IF cluster.decidedAt = 0 /\ cluster.age < Bound THEN {cluster.high + 1} ELSE {} :
        cluster' = [cluster EXCEPT !.high = @ + 1, !.deciding = TRUE, !.stopped = 0, !.decidedAt = slot]
    /\ UNCHANGED <<machine, round>>

\* This looks like progress, and is none.
Replay ==
    machine.delay > 0 /\ cluster.high < MaxSlot /\ cluster' = [cluster EXCEPT !.high = @ + 1] /\ UNCHANGED <<machine, round>>

Next == Answer \/ Observe \/ ChangeView \/ Tick \/ Stop \/ Decide \/ Replay

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
NoFalseAlarm == machine.phase = "Armed" => cluster.decidedAt <= machine.high

\* The state to reach: the machine arms, the missing proposal took the last slot that it
\* names, and the log has gone on to one that is checked.
ArmedJustInTime == machine.phase = "Armed" /\ cluster.decidedAt = machine.high /\ machine.high < cluster.high
=============================================================================
