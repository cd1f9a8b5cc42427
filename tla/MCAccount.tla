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
    {"decide", "prev", "resume", "state", "propose", "lose", "acknowledge", "split", "between searches"}

VARIABLES
    spent,      \* how much of the bounds is used up
    says        \* what each agent would tell a user.  It follows from the rest, and is here for the replay.

mcVars == <<vars, spent, says>>

Says(m, whole) == [
    wait        |-> [slot \in Slot |-> WaitForAll(m, whole, slot)],
    waitForView |-> [slot \in Slot |-> WaitForAny(m, whole, slot)],
    standing    |-> [lane \in Lane |-> {<<slot, Standing(m, lane, slot)>> : slot \in Held(m, lane)}]]

Star(members) == [n \in members |-> IF n = Min(members) THEN None ELSE Min(members)]

\* With "split", the second view may have any members.  The others have the whole roster.
Views ==
    {[id |-> id, tree |-> Star(Node)] : id \in 1..MaxViews}
        \cup {[id |-> 1, tree |-> Star(members)] : members \in IF "split" \in Features THEN SUBSET Node \ {{}} ELSE {}}

MCInit ==
    /\ view = [n \in Node |-> [id |-> 0, tree |-> Star(Node)]] /\ Init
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

Next == (Open \/ World \/ Work) /\ says' = [n \in Node |-> Says(member'[n], Members(view'[n]) = Node)]

MCSpec == MCInit /\ [][Next]_mcVars

\* Here a run that stops anywhere but at rest is a deadlock, and ComesToRest says that every run stops.
\* That is liveness under weak fairness, which TLC takes far longer to check.
RestingSpec == MCInit /\ [][Next \/ (AllAtRest /\ UNCHANGED mcVars)]_mcVars

ComesToRest == <>[][FALSE]_mcVars

Symmetry == Permutations(Value)

-----------------------------------------------------------------------------
(* TLC must refute each of these.  That shows the interesting states to be reached. *)

Everywhere(Holds(_)) == AllAtRest /\ \A n \in Node : Holds(n)

\* A conflict that no agent found is left only as a trace.
NeverOnlyATrace ==
    ~Everywhere(LAMBDA n : \E slot \in Conflicts(history.said["log"]) :
        slot <= member[n].findings["log"].expired /\ slot \notin member[n].findings["log"].violated)

\* A slot is evicted, nothing has expired, and Wait still says yes.
NeverEvictedInPeace ==
    ~Everywhere(LAMBDA n : 1 \in Gone("log") /\ member[n].findings = NoFindings /\ Wait(n, 1) = "compared")

\* The same for a slot that is claimed empty, and the value above it.
NeverEmptyInPeace ==
    ~Everywhere(LAMBDA n : /\ 2 \in Gone("log") /\ member[n].findings = NoFindings
                           /\ \E s \in history.said["log"] : s.claim = Empty)

\* Wait says yes for a slot that one member holds, and another has only resumed beyond.
NeverExcusedByResume ==
    ~Everywhere(LAMBDA n : Wait(n, 1) = "compared" /\ Cardinality(history.said["log"]) = 1)

\* Wait says yes on either side of a slot that nobody has spoken for.
NeverAroundAHole == ~Everywhere(LAMBDA n : <<Wait(n, 1), Wait(n, 2), Wait(n, 3)>> = <<"compared", "waiting", "compared">>)

\* Wait says yes above a slot that is in doubt.
NeverBeyondADoubt == ~Everywhere(LAMBDA n : Wait(n, 1) = "in doubt" /\ Wait(n, 2) = "compared")

\* The state digests conflict at a slot that is acknowledged in the log.
NeverInTheOtherLane ==
    ~Everywhere(LAMBDA n : member[n].findings["log"].acknowledged \cap member[n].findings["state"].violated # {})

\* A trace was acknowledged, and is gone everywhere.
NeverExcused == ~Everywhere(LAMBDA n : member[n].findings["log"].excused > 0 /\ member[n].findings["log"].expired = 0)

\* Wait says yes for a part of the roster only.
NeverYesForAPart == ~\E n \in Node : WaitForView(n, 1) = "compared" /\ Wait(n, 1) = "waiting"
=============================================================================
