------------------------------ MODULE Promises ------------------------------
(***************************************************************************)
(* What Account.tla promises.  Each promise sets what the agents show      *)
(* beside history, which forgets nothing.  The Go package spec/account     *)
(* holds the simulator to promises of the same kind.                       *)
(***************************************************************************)
EXTENDS Account

\* The slots at which some statements differ.
Conflicts(statements) == {a.slot : a \in {a \in statements : \E b \in statements : a.slot = b.slot /\ a.claim # b.claim}}

\* The slots at which they hold a value that no member has a proposal of.
Unproposed(lane, statements) ==
    {s.slot : s \in {s \in statements :
        CheckValidity /\ lane = "log" /\ s.claim # Empty /\ \A n \in Node : s.claim \notin member[n].proposed}}

Wrong(lane, statements) == Conflicts(statements) \cup Unproposed(lane, statements)

\* The slots that an agent's trace speaks of, or spoke of until an operator dealt with it.
Traced(n, lane) == UpTo(Higher(member[n].findings[lane].expired, member[n].findings[lane].excused))

Accounted(n, lane) == member[n].findings[lane].violated \cup member[n].findings[lane].acknowledged \cup Traced(n, lane)

\* Some member has evicted these.
Gone(lane) == UpTo(history.gone[lane])

\* What the present records of a view's members were given.
SaidIn(v, lane) == {s \in history.said[lane] : s.node \in Members(v)}

-----------------------------------------------------------------------------
(* Rest: the root has nothing to ask, and another Poll would change nothing. *)

\* The views that all their members are in.
Calm == {v \in {view[n] : n \in Node} : \A n \in Members(v) : view[n] = v}

\* Some member has a trace that the root has not heard of.
Untold(v) ==
    \E n \in Members(v), lane \in Lane :
        LET known == auditor[Root(v)].findings[lane]
            own   == member[n].findings[lane]
        IN  own.expired > Higher(known.expired, known.excused) \/ own.relapse > Higher(known.relapse, known.relapses)

\* The doubts for which the proposals have since come.
Liftable(v) ==
    {slot \in auditor[Root(v)].doubts \ Gone("log") : Members(v) = v.roster /\ slot \notin Unproposed("log", history.said["log"])}

Dirty(v) == UNION {member[n].lanes[lane].dirty : n \in Members(v), lane \in Lane} \cup Liftable(v)

Told(v) ==
    LET outcome == auditor[Root(v)].outcome
    IN  /\ outcome = [NoOutcome EXCEPT
                !.settled   = TRUE,
                !.passed    = Min({Reach(member[n]) : n \in Members(v)}),
                !.forgotten = [lane \in Lane |-> Max({member[n].lanes[lane].forgotten : n \in Members(v)})]]
        /\ ~Untold(v)
        /\ \A n \in Members(v) : Learn(member[n], Whole(n), outcome) = member[n]

AtRest(v) == auditor[Root(v)].agenda = <<>> /\ Dirty(v) = {} /\ Told(v)

\* The views of a whole roster that are at rest.
Resting == {v \in Calm : Members(v) = v.roster /\ AtRest(v)}

AllAtRest == Resting # {}

-----------------------------------------------------------------------------
(* Nothing that was reported leaves the account. *)

\* What each record that a node has had spoke for.
Records(n) == {history.spoke[n]} \cup history.unspoke[n]

\* A whole roster has compared the statement.  In the log, all have come that far, and the value is valid.
Settled(lane, s) ==
    /\ s \in history.compared[lane] /\ Unproposed(lane, {s}) = {}
    /\ lane = "log" => \E roster \in {e[2].roster : e \in {e \in entered : e[1] = s.node}} :
        \A n \in roster : \E spoke \in Records(n), slot \in Slot : slot >= s.slot /\ spoke[slot] # None

\* A value that a member has evicted or refused was settled, or else that member's findings speak of its slot.
LeavesATrace ==
    \A lane \in Lane : \A s \in history.said[lane] :
        (s.claim # Empty /\ s.slot <= member[s.node].lanes[lane].forgotten) =>
            s.slot \in Accounted(s.node, lane) \/ Settled(lane, s)

\* So it is with the standing of each slot that a member still holds.
StandingIsTrue ==
    \A n \in Node, lane \in Lane : \A s \in Statements(n, Values(member[n].lanes[lane].claims)) :
        LET standing == Standing(member[n], lane, s.slot)
        IN  /\ standing = "compared" => Settled(lane, s)
            /\ standing = "expired" => s.slot \in Traced(n, lane)

\* At rest, every agent accounts for all that is wrong in all that was ever reported.
NothingIsMissed ==
    \A v \in Resting : \A n \in Members(v), lane \in Lane :
        /\ Conflicts(SaidIn(v, lane)) \subseteq Accounted(n, lane)
        /\ Unproposed(lane, SaidIn(v, lane)) \subseteq Accounted(n, lane) \cup member[n].view.doubts

\* At rest, nothing that all have come to and that two members hold is still waiting, to expire for no cause.
NothingIsLeftWaiting ==
    \A v \in Resting : \A n \in Members(v), lane \in Lane : \A slot \in Held(member[n], lane) \ Gone(lane) :
        (/\ \E m \in Members(v) \ {n} : slot \in Held(member[m], lane)
         /\ lane = "log" => \A m \in Members(v) : Reach(member[m]) >= slot)
            => Standing(member[n], lane, slot) # "waiting"

\* No violation is made up, and nothing expires unless it was evicted.
NothingIsMadeUp ==
    \A n \in Node, lane \in Lane :
        /\ member[n].findings[lane].expired \in Gone(lane) \cup {0}
        /\ (lane # "log" \/ ~CheckValidity) =>
            member[n].findings[lane].violated \subseteq Conflicts(history.said[lane] \cup history.unsaid[lane])

\* Once the root has no news, each member has the same doubts as it.
DoubtsAreCopied == \A v \in Calm : AtRest(v) => \A n \in Members(v) : member[n].view.doubts = auditor[Root(v)].doubts

-----------------------------------------------------------------------------
(* Only an operator takes something away, and only in the lane in which it was shown. *)

\* The agents that keep their journals in this step.
Keeping == {n \in Node : history'.unspoke[n] = history.unspoke[n]}

ViolationStays ==
    [][\A n \in Keeping, lane \in Lane :
        member[n].findings[lane].violated \subseteq member'[n].findings[lane].violated \cup history'.dealt[lane].acknowledged]_vars

\* A trace goes only with an excuse that covers it, and that is new to the agent.
TraceStays ==
    [][\A n \in Keeping, lane \in Lane :
        LET old == member[n].findings[lane]
            new == member'[n].findings[lane]
        IN  /\ old.expired <= Higher(new.expired, history'.dealt[lane].excused)
            /\ (HasTrace(old) /\ ~HasTrace(new)) => new.excused > old.excused \/ new.relapses > old.relapses]_vars

\* An excuse does not cover what an agent is told after it.  That leaves a trace that the excuse does not remove.
NewsIsNotExcused ==
    [][\A lane \in Lane : \A s \in history'.said[lane] \ history.said[lane] :
        LET old == member[s.node].findings
        IN  s.slot \in UpTo(old[lane].excused) \ old[lane].acknowledged => HasTrace(Join(member'[s.node].findings, old)[lane])]_vars

\* What an operator deals with in a lane was a violation, a doubt or a trace of that lane, at some agent, just then.
\* If ranges have to be joined, the slots between them leave a trace that no excuse covers yet.
AcknowledgesWhatWasShown ==
    [][\A lane \in Lane :
        LET new   == history'.dealt[lane].acknowledged \ history.dealt[lane].acknowledged
            shown == UNION {member[n].findings[lane].violated \cup (IF lane = "log" THEN member[n].view.doubts ELSE {}) : n \in Node}
        IN  /\ \/ new \subseteq shown
               \/ \E n \in Node : /\ new \subseteq member'[n].findings[lane].acknowledged
                                  /\ member'[n].findings[lane].relapse > history'.dealt[lane].relapses
            /\ history'.dealt[lane].excused \in {history.dealt[lane].excused} \cup {member[n].findings[lane].expired : n \in Node}
            /\ history'.dealt[lane].relapses \in {history.dealt[lane].relapses} \cup {member[n].findings[lane].relapse : n \in Node}
            /\ \A n \in Node : /\ member'[n].findings[lane].acknowledged \subseteq history'.dealt[lane].acknowledged
                               /\ member'[n].findings[lane].excused <= history'.dealt[lane].excused
                               /\ member'[n].findings[lane].relapses <= history'.dealt[lane].relapses]_vars

-----------------------------------------------------------------------------
(***************************************************************************)
(* Wait.  A yes cannot speak for facts that come later, so it is held to   *)
(* what each member had said when it first spoke for the slot.  That has   *)
(* no conflict or unproposed value at the slot, even if it was evicted     *)
(* since.  It has no conflict up to the slot in either lane, but where     *)
(* some member has evicted it or an operator has dealt with it.  A member  *)
(* that has lost a record may have spoken with either one.                 *)
(***************************************************************************)
Wait(n, slot) == WaitForAll(member[n], Whole(n), slot)

WaitForView(n, slot) == WaitForAny(member[n], Whole(n), slot)

MaySayYes(n, members, slot) ==
    /\ FirstViolated(member[n].findings) \notin UpTo(slot)
    /\ \E spoke \in [members -> UNION {Records(m) : m \in members}] :
        /\ \A m \in members : spoke[m] \in Records(m) /\ spoke[m][slot] # None
        /\ \A lane \in Lane :
            LET early == UNION {spoke[m][slot][lane] : m \in members}
            IN  /\ lane = "log" => slot \notin Wrong(lane, early)
                /\ Conflicts(early) \subseteq Gone(lane) \cup history.dealt[lane].acknowledged

NoFalseYes ==
    \A n \in Node, slot \in Slot :
        IF Wait(n, slot) = "compared" THEN MaySayYes(n, view[n].roster, slot)
        ELSE WaitForView(n, slot) = "compared" => MaySayYes(n, Members(view[n]), slot)

\* At rest, Wait answers for every slot that all have spoken for, and says yes unless it has cause.
\* The oracle's eviction of a member's highest slot, which retention never does, may leave it waiting.
NoFalseNo ==
    \A v \in Resting : \A n \in Members(v), slot \in Slot :
        (\A m \in Members(v) : history.spoke[m][slot] # None /\ Reach(member[m]) >= slot) =>
            CASE Wait(n, slot) = "compared"     -> TRUE
              [] Wait(n, slot) = "violated"     -> FirstViolated(member[n].findings) \in UpTo(slot)
              [] Wait(n, slot) = "acknowledged" -> slot \in history.dealt["log"].acknowledged
              [] Wait(n, slot) = "in doubt"     -> slot \in Unproposed("log", history.said["log"])
              [] Wait(n, slot) = "expired"      -> slot \in Gone("log")
              [] Wait(n, slot) = "waiting"      -> FALSE
=============================================================================
