------------------------------- MODULE MCGaps -------------------------------
(***************************************************************************)
(* The states that the configurations of Gaps.tla must reach, and the part *)
(* of it that is replayed on the Go machines.                              *)
(***************************************************************************)
EXTENDS Gaps

Some(Holds(_)) == \E n \in view.members : Holds(n)

\* The alarm that PromptAlarm asks for, just above a slot that a wait named.
AlarmAfterGap == history.due /\ view.verdict = "Violation" /\ \E n \in plan : gaps[n].doubtful > 0

AlarmAfterAllEvents == history.due /\ view.verdict = "Violation" /\ events = MaxEvents

\* A gap that has ended keeps a real value from being called invented.
DoubtAfterGap == history.proposed /\ view.verdict = "Doubt" /\ GapsAreOver

Exempt == ~history.proposed /\ view.verdict = "Passed" /\ view.from # Never

\* A member that is still arming exempts nothing.
DoubtWhileArming == ~history.proposed /\ view.verdict = "Doubt" /\ Whole /\ Some(LAMBDA n : gaps[n].start # "Over")

DoubtWhileApart == view.verdict = "Doubt" /\ ~Whole /\ Some(LAMBDA n : gaps[n].loss # "Over")

\* start has ended below the value, and early above it.
DoubtBelowStray == view.verdict = "Doubt" /\ GapsAreOver /\ \A n \in plan : gaps[n].unchecked < log.at /\ agent[n].from = 0

DoubtByFilter == history.proposed /\ view.verdict = "Doubt" /\ Whole /\ \A n \in plan : Doubtful(gaps[n]) = 0 /\ MayHaveEvicted(gaps[n])

AlarmPastFilter == view.verdict = "Violation" /\ Some(LAMBDA n : gaps[n].fading # <<>>)

FiltersOverflow == history.proposed /\ view.verdict = "Doubt" /\ Some(LAMBDA n : Len(gaps[n].fading) = MaxFading /\ gaps[n].loss # "Over")

\* The proposal has been evicted, and the generation after it was empty.
DoubtAfterEmptyTrim == history.proposed /\ view.verdict = "Doubt" /\ Some(LAMBDA n : ~agent[n].older /\ MayHaveEvicted(gaps[n]))

NumberSpent == view.verdict = "Violation" /\ Some(LAMBDA n : agent[n].from # 0 /\ agent[n].from = gaps[n].spent)

\* Agents with different rosters run at once.
Rolling == view.verdict # "None" /\ Whole /\ \E n \in Running : agent[n].roster # agent[Lowest(view.members)].roster

LeftWithProposal == view.verdict = "Doubt" /\ Whole /\ \E n \in Node \ plan : agent[n].holds # "No"

-----------------------------------------------------------------------------
(***************************************************************************)
(* Real waits share a clock and the rounds, so a test cannot end them one  *)
(* by one.  In a Period one bound passes, and every running wait in the    *)
(* view ends.  The nodes decide at some slot all the while.  If that is    *)
(* below a stray one, only start sees any progress.                        *)
(***************************************************************************)
RECURSIVE AllEnded(_, _, _)
AllEnded(g, waits, slot) ==
    LET running == {wait \in waits : PhaseOf(g, wait) = "Running"}
    IN  IF running = {} THEN g ELSE AllEnded(Ended(g, CHOOSE wait \in running : TRUE, slot), waits, slot)

Period(slot) ==
    LET Begun(phase) == IF phase = "Delayed" THEN "Running" ELSE phase
        After(g)     == [AllEnded(g, IF slot = log.high THEN Wait ELSE {"start"}, slot) EXCEPT !.start = Begun(@), !.early = Begun(@)]
    IN  /\ Whole /\ IF slot = log.high THEN UNCHANGED events ELSE Event("Stray")
        /\ gaps' = [n \in Node |-> IF n \in view.members THEN After(gaps[n]) ELSE gaps[n]] /\ gaps' # gaps
        /\ history' = Expired /\ UNCHANGED <<ids, met, agent, view, log, plan>>

Replayed == Init /\ [][view.verdict # "Violation" /\ (Untimed \/ \E slot \in 0..log.high : Period(slot))]_vars
=============================================================================
