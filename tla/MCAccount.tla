------------------------------ MODULE MCAccount ------------------------------
(***************************************************************************)
(* Account.tla for TLC.  A run starts in one view of the whole roster,     *)
(* with a fixed opening.  After that any node may report or evict anything *)
(* within the bounds.                                                      *)
(***************************************************************************)
EXTENDS Promises, TLC

CONSTANTS
    Opening,        \* the facts that come first, each once the agents are at rest
    MaxFacts,       \* how many follow, over all nodes
    MaxEvictions,
    MaxViews,       \* how many views follow the first
    Features        \* which of the things named below to explore

\* With "between searches", facts, evictions and views come only while no root has work.
ASSUME Features \subseteq
    {"decide", "prev", "resume", "state", "propose", "lose", "acknowledge", "split", "between searches",
     "restart", "erase", "join", "leave"}

VARIABLES
    spent,      \* how much of the bounds is used up
    says        \* what each agent would tell a user.  It follows from the rest, and is here for the replay.

mcVars == <<vars, spent, says>>

Says(m, whole) == [
    wait        |-> [slot \in Slot |-> WaitForAll(m, whole, slot)],
    waitForView |-> [slot \in Slot |-> WaitForAny(m, whole, slot)],
    standing    |-> [lane \in Lane |-> {<<slot, Standing(m, lane, slot)>> : slot \in Held(m, lane)}]]

Star(members) == [n \in members |-> IF n = Min(members) THEN None ELSE Min(members)]

View(id, members, roster) == [id |-> id, tree |-> Star(members), roster |-> roster]

\* The last node is the one that joins or leaves.  The others restart with the new roster, each in its own time.
FirstRoster == IF "join" \in Features THEN Node \ {Max(Node)} ELSE Node
LastRoster  == IF "leave" \in Features THEN Node \ {Max(Node)} ELSE Node

\* With "split", the second view may have any members.  The others have the whole roster.
Views ==
    {View(id, LastRoster, LastRoster) : id \in 1..MaxViews}
        \cup {View(1, members, LastRoster) : members \in IF "split" \in Features THEN SUBSET LastRoster \ {{}} ELSE {}}

\* A newcomer runs from the start, and waits in the second view for the others.
MCInit ==
    /\ view = [n \in Node |-> IF n \in FirstRoster THEN View(0, FirstRoster, FirstRoster) ELSE View(1, Node, Node)]
    /\ Init(Features \cap {"restart", "erase"} # {})
    /\ spent = [opening |-> 0, facts |-> 0, evictions |-> 0] /\ says = [n \in Node |-> Says(member[n], TRUE)]

-----------------------------------------------------------------------------
Fact(op, n, slot, value, prev) == [op |-> op, node |-> n, slot |-> slot, value |-> value, prev |-> prev]

Report(f) ==
    CASE f.op = "decide"  -> Decide(f.node, f.slot, f.value, f.prev)
      [] f.op = "state"   -> State(f.node, f.slot, f.value)
      [] f.op = "resume"  -> Resume(f.node, f.slot)
      [] f.op = "propose" -> Propose(f.node, f.value)
      [] f.op = "lose"    -> Lose(f.node)

Reportable ==
    {f \in {Fact(op, n, slot, value, None) : op \in {"decide", "state"}, n \in Node, slot \in Slot, value \in Value}
        \cup {Fact("decide", n, slot, value, prev) :
                n \in Node, slot \in Slot, value \in Value, prev \in IF "prev" \in Features THEN Slot \cup {0} ELSE {}}
        \cup {Fact("resume", n, slot, None, None) : n \in Node, slot \in Slot}
        \cup {Fact("propose", n, 0, value, None) : n \in Node, value \in Value}
        \cup {Fact("lose", n, 0, None, None) : n \in Node} :
     IF f.prev = None THEN f.op \in Features ELSE f.prev + 1 < f.slot}

\* The openings.
Decides(n, slot) == Fact("decide", n, slot, "x", None)
Nothing   == <<>>
Agreed    == <<Decides(1, 1), Decides(2, 1)>>
Begun     == <<Decides(1, 1)>>
Second    == <<Decides(1, 2), Decides(2, 2)>>
Lossy     == <<Fact("lose", 2, 0, None, None)>>
Doubted   == Lossy \o Agreed
Beyond    == Doubted \o <<Fact("propose", 1, 0, "y", None), Fact("decide", 1, 2, "y", None)>>
Divided   == <<Decides(1, 1), Fact("decide", 2, 1, "y", None), Fact("state", 1, 1, "x", None)>>
Uneven    == <<Fact("state", 1, 1, "x", None), Fact("state", 1, 2, "x", None), Fact("state", 3, 1, "x", None)>>
Sparse    == <<Decides(1, 1), Decides(1, 3)>>
Striped   == <<Decides(1, 1), Decides(1, 3), Fact("decide", 2, 1, "y", None), Fact("decide", 2, 3, "y", None)>>
Skipped   == Agreed \o <<Fact("resume", 3, 1, None, None), Decides(1, 2)>>

Open ==
    /\ spent.opening < Len(Opening) /\ AllAtRest
    /\ Report(Opening[spent.opening + 1]) /\ spent' = [spent EXCEPT !.opening = @ + 1]

World ==
    /\ spent.opening = Len(Opening)
    /\ "between searches" \in Features => \A v \in Calm : auditor[Root(v)].agenda = <<>>
    /\ \/ /\ spent.facts < MaxFacts /\ spent' = [spent EXCEPT !.facts = @ + 1]
          /\ \E f \in Reportable : Report(f) /\ <<member, history>>' # <<member, history>>
       \/ /\ spent.evictions < MaxEvictions /\ spent' = [spent EXCEPT !.evictions = @ + 1]
          /\ \E n \in Node, lane \in Lane, slot \in Slot : Evict(n, lane, slot)
       \/ /\ UNCHANGED spent
          /\ \E v \in Views : \E n \in Members(v) :
              /\ v.id > view[n].id /\ v.id <= Max({e[2].id : e \in entered}) + 1
              /\ \/ Install(n, v) /\ ("split" \in Features \/ \E m \in Node : view[m] = v)
                 \/ "acknowledge" \in Features /\ \E slot \in Slot : Acknowledge(n, slot, v)
                 \/ "restart" \in Features /\ Restart(n, v)
                 \/ "erase" \in Features /\ (\A m \in Node : history.unspoke[m] = {}) /\ Erase(n, v)
       \/ UNCHANGED spent /\ \E n \in Node : Save(n) /\ journal' # journal

\* The root takes any range that some member has dirty, and polls while it has something to tell.
Ranges == {low..high : low, high \in Slot} \ {{}}

Wanted(v) ==
    {task \in {Task("Scan", lane, range) : lane \in Lane, range \in Ranges} :
        \/ \E n \in Members(v) : task.slots \subseteq member[n].lanes[task.lane].dirty
        \/ task.lane = "log" /\ task.slots \subseteq Liftable(v)}
    \cup IF auditor[Root(v)].outcome.found # NoFindings \/ (Dirty(v) = {} /\ ~Told(v)) THEN {Task("Poll", "log", {})} ELSE {}

Work ==
    /\ \E n \in Node :
        \/ Begin(n) \/ Contribute(n)
        \/ auditor[n] # None /\ Conclude(n, Untold(view[n]))
        \/ auditor[n] # None /\ auditor[n].agenda = <<>> /\ view[n] \in Calm /\ \E task \in Wanted(view[n]) : Take(n, task)
    /\ UNCHANGED spent

Next == (Open \/ World \/ Work) /\ says' = [n \in Node |-> Says(member'[n], Members(view'[n]) = view'[n].roster)]

MCSpec == MCInit /\ [][Next]_mcVars

\* Here a run that stops anywhere but at rest is a deadlock, and ComesToRest says that every run stops.
\* That is liveness under weak fairness, which TLC takes far longer to check.
RestingSpec == MCInit /\ [][Next \/ (AllAtRest /\ UNCHANGED mcVars)]_mcVars

ComesToRest == <>[][FALSE]_mcVars

One == 1

Symmetry == Permutations(Value)

-----------------------------------------------------------------------------
(* States that a configuration may have to reach. *)

Everywhere(Holds(_)) == \E v \in Resting : \A n \in Members(v) : Holds(n)

InTheLog(n) == member[n].findings["log"]

Yes        == Everywhere(LAMBDA n : \E slot \in Slot : Wait(n, slot) = "compared")
Alarm      == Everywhere(LAMBDA n : FirstViolated(member[n].findings) > 0)
Doubt      == Everywhere(LAMBDA n : \E slot \in Slot : Wait(n, slot) = "in doubt")
Expiry     == Everywhere(LAMBDA n : InTheLog(n).expired > 0)
Dealt      == Everywhere(LAMBDA n : InTheLog(n).acknowledged # {})
StatesMet  == \E n \in Node : \E slot \in Held(member[n], "state") : Standing(member[n], "state", slot) = "compared"

\* A conflict that no agent found is left only as a trace.
OnlyATrace ==
    Everywhere(LAMBDA n : \E slot \in Conflicts(history.said["log"]) : slot <= InTheLog(n).expired /\ slot \notin InTheLog(n).violated)

\* A slot is evicted, nothing has expired, and Wait still says yes.
EvictedInPeace == Everywhere(LAMBDA n : 1 \in Gone("log") /\ member[n].findings = NoFindings /\ Wait(n, 1) = "compared")

\* The same for a slot that is claimed empty, and the value above it.
EmptyInPeace ==
    Everywhere(LAMBDA n : 2 \in Gone("log") /\ member[n].findings = NoFindings /\ \E s \in history.said["log"] : s.claim = Empty)

\* Wait says yes for a slot that one member holds, and another has only resumed beyond.
ExcusedByResume == Everywhere(LAMBDA n : Wait(n, 1) = "compared" /\ Cardinality(history.said["log"]) = 1)

\* Wait says yes on either side of a slot that nobody has spoken for.
AroundAHole == Everywhere(LAMBDA n : <<Wait(n, 1), Wait(n, 2), Wait(n, 3)>> = <<"compared", "waiting", "compared">>)

\* Wait says yes above a slot that is in doubt.
BeyondADoubt == Everywhere(LAMBDA n : Wait(n, 1) = "in doubt" /\ Wait(n, 2) = "compared")

\* The state digests conflict at a slot that is acknowledged in the log.
InTheOtherLane == Everywhere(LAMBDA n : InTheLog(n).acknowledged \cap member[n].findings["state"].violated # {})

\* A trace was acknowledged, and is gone everywhere.  Or a later fact has brought up another.
Excused == Everywhere(LAMBDA n : InTheLog(n).excused > 0 /\ ~HasTrace(InTheLog(n)))
Relapse == Everywhere(LAMBDA n : InTheLog(n).excused > 0 /\ InTheLog(n).relapse > 0)

\* Ranges were joined over a slot at which nothing was wrong.
Joined == Everywhere(LAMBDA n : InTheLog(n).acknowledged \ Conflicts(history.said["log"]) # {} /\ HasTrace(InTheLog(n)))

\* Wait says yes for a part of the roster only.
YesForAPart == \E n \in Node : WaitForView(n, 1) = "compared" /\ Wait(n, 1) = "waiting"

\* A journal is behind its member.  A restart has brought back what was evicted.
OldMemo   == \E n \in Node : journal[n].cleared # member[n].cleared
Unevicted == Everywhere(LAMBDA n : Log(member[n]).forgotten < history.gone["log"])

\* A violation outlasts the record of one of its sides.
OutlastsARecord == Alarm /\ Conflicts(history.said["log"]) = {}

\* Wait says yes under the new roster.  It waits for the newcomer, where it has said yes before.
YesAfterAMove   == \E v \in Resting : v.roster # FirstRoster /\ \A n \in Members(v) : Wait(n, 1) = "compared"
AwaitsANewcomer == \E v \in Resting : v.roster # FirstRoster /\ \A n \in Members(v) : Wait(n, 1) = "waiting"
=============================================================================
