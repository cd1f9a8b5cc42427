------------------------------- MODULE Waits --------------------------------
(***************************************************************************)
(* One agent's waits for the proposals that its record lacks, and what a   *)
(* later run keeps of them.  This is gaps.go and memory.go in the Go       *)
(* package rounds.  Gaps.tla puts these agents in a world.                 *)
(*                                                                         *)
(* A wait is a machine of Arming.tla, seen from above.  It is "Running",   *)
(* then it names a slot, and is "Over".  It outlasts the proposals that    *)
(* were made before it began.  One that began before the proposal is       *)
(* "Outrun", and may end while that is still in flight.                    *)
(***************************************************************************)
EXTENDS Meetings, Sequences

CONSTANTS
    MaxSlot,
    MaxFading,  \* how many filters an agent keeps
    Lockstep    \* TRUE only for the replay, in which all waits go by one clock: see MCGaps.tla

Slot == 1..MaxSlot

\* A mark that reaches all slots, and the slot after it.  0 is a mark that reaches none, or no setting.
All == MaxSlot + 1
Never == All + 1

Higher(a, b) == IF a < b THEN b ELSE a
Lower(a, b) == IF a < b THEN a ELSE b
Highest(numbers) == CHOOSE n \in numbers : \A m \in numbers : m <= n

Phase == {"Delayed", "Running", "Outrun", "Over"}

\* The waits after a start take twice as long.  That matters only if there is a clock.
FirstPhase == IF Lockstep THEN "Delayed" ELSE "Running"

NoGaps ==
    [start     |-> "Over",  \* for proposals made before the agent ran.  It decides which slots are exempt
     early     |-> "Over",  \* for the same proposals.  It decides which slots are in doubt
     loss      |-> "Over",  \* for proposals that were dropped, here or at another member
     aging     |-> "Over",  \* for the older generation, ahead of its eviction
     aged      |-> 0,       \* the slot that aging named
     fading    |-> <<>>,    \* the evicted generations: each one's wait, and whether its filter holds the value
     unchecked |-> 0, doubtful |-> 0,   \* what the waits that are over have left
     on        |-> Never,   \* the slot from which validity has been on for the whole roster
     given     |-> 0,       \* the last --validity-from
     spent     |-> 0]       \* the one of an earlier incarnation

Unchecked(g) == IF g.start = "Over" THEN g.unchecked ELSE All
Doubtful(g) == IF g.loss = "Over" /\ (Has("early") => g.early = "Over") THEN g.doubtful ELSE All
MayHaveEvicted(g) == Has("filters") /\ \E i \in DOMAIN g.fading : g.fading[i].holds

\* The first slot that some members check, given each agent's gaps.
CheckedFrom(members, all) ==
    LET on == Lowest({all[n].on : n \in members})
    IN  IF on # Never /\ Has("staying on") THEN on ELSE Highest({Unchecked(all[n]) : n \in members}) + 1

IsWhole(g, slot) == Higher(Unchecked(g), Doubtful(g)) < slot /\ ~MayHaveEvicted(g)

-----------------------------------------------------------------------------
Lose(g) == [g EXCEPT !.loss = "Running"]

\* A generation begins.  older says that there is one to evict, and holds that its filter would hold the value.
TurnOver(g, older, holds) ==
    LET evicted == CASE ~older -> g
                     [] older /\ g.aging = "Over" -> [g EXCEPT !.doubtful = Higher(@, g.aged)]
                     [] OTHER -> IF Len(g.fading) < MaxFading
                                 THEN [g EXCEPT !.fading = Append(@, [wait |-> g.aging, holds |-> holds])]
                                 ELSE IF Has("limit") THEN Lose(g) ELSE g
    IN  [evicted EXCEPT !.aging = "Running", !.aged = 0]

\* The proposal is made.
Outrun(g) ==
    LET Step(phase) == IF phase = "Running" /\ ~Lockstep THEN "Outrun" ELSE phase
    IN  [g EXCEPT !.early = Step(@), !.loss = Step(@), !.aging = Step(@),
                  !.fading = [i \in DOMAIN @ |-> [@[i] EXCEPT !.wait = Step(@)]]]

Wait == {"start", "early", "loss", "aging", "fading"}

\* The filters go in the order in which they came.
PhaseOf(g, wait) == IF wait # "fading" THEN g[wait] ELSE IF g.fading = <<>> THEN "Over" ELSE Head(g.fading).wait

Ended(g, wait, slot) ==
    CASE wait = "start"  -> [g EXCEPT !.start = "Over", !.unchecked = Higher(@, slot)]
      [] wait = "early"  -> [g EXCEPT !.early = "Over", !.doubtful = IF Has("early") THEN Higher(@, slot) ELSE @]
      [] wait = "loss"   -> [g EXCEPT !.loss = "Over", !.doubtful = Higher(@, slot)]
      [] wait = "aging"  -> [g EXCEPT !.aging = "Over", !.aged = slot]
      [] wait = "fading" -> [g EXCEPT !.fading = Tail(@), !.doubtful = Higher(@, slot)]

-----------------------------------------------------------------------------
NoMemory == [armed |-> FALSE, losing |-> FALSE, unchecked |-> 0, doubtful |-> 0, on |-> Never, given |-> 0, spent |-> 0]

\* What the journal keeps.  It has no wait and no filter, so a later run begins those that were running anew.
Memory(g, checks) ==
    IF ~checks THEN [NoMemory EXCEPT !.losing = Has("off is a loss"), !.given = g.given, !.spent = g.spent]
    ELSE [armed     |-> g.start = "Over",
          losing    |-> Has("waits restart") /\ (g.loss # "Over" \/ g.fading # <<>> \/ (g.start = "Over" /\ g.early # "Over")),
          unchecked |-> g.unchecked,
          doubtful  |-> IF g.start = "Over" \/ Has("doubts kept") THEN g.doubtful ELSE 0,
          on        |-> g.on, given |-> g.given, spent |-> g.spent]

\* The gaps of a run that starts from a memory, with its settings.  older says that the record has an older generation.
Recalled(known, checks, from, older) ==
    LET trusted == from \notin {0, known.spent}
        moves   == trusted /\ known.on # Never /\ (Has("new number") => from # known.given)
        arming  == IF ~trusted /\ checks /\ ~known.armed THEN FirstPhase ELSE "Over"
    IN  [NoGaps EXCEPT !.start     = arming,
                       !.early     = arming,
                       !.loss      = IF known.losing /\ checks THEN "Running" ELSE "Over",
                       !.aging     = IF older THEN "Running" ELSE "Over",
                       !.unchecked = IF trusted THEN Higher(known.unchecked, from - 1) ELSE known.unchecked,
                       !.doubtful  = known.doubtful,
                       !.on        = IF moves THEN Higher(known.on, from) ELSE known.on,
                       !.given     = IF from # 0 THEN from ELSE known.given,
                       !.spent     = known.spent]
=============================================================================
