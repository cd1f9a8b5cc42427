------------------------------- MODULE MCOnce -------------------------------
(***************************************************************************)
(* Once.tla for TLC.  A run starts in one view of the whole roster, and    *)
(* follows a story.  The facts of its opening come first, each once the    *)
(* agents are at rest.  Then come its threads, which are sequences of      *)
(* facts, evictions and changes of view.  These interleave in every way,   *)
(* with each other and with the ticks and the rounds.                      *)
(***************************************************************************)
EXTENDS Once

CONSTANT Stories

VARIABLES
    spent,      \* what is left of the story, and whether there is news that may lift a doubt
    says        \* what each agent would tell a user.  It follows from the rest, and is here for the replay.

mcVars == <<vars, spent, says>>

Says(m, whole) == [
    wait        |-> [slot \in Slot |-> WaitForAll(m, whole, slot)],
    waitForView |-> [slot \in Slot |-> WaitForAny(m, whole, slot)],
    standing    |-> [lane \in Lane |-> {<<slot, Standing(m, lane, slot)>> : slot \in Held(m, lane)}]]

Star(id, members) == [id |-> id, tree |-> [n \in members |-> IF n = Min(members) THEN None ELSE Min(members)]]

MCInit ==
    /\ view = [n \in Node |-> Star(0, Node)] /\ Init
    /\ spent \in Stories
    /\ says = [n \in Node |-> Says(member[n], TRUE)]

-----------------------------------------------------------------------------
(* Rest: the root has nothing to ask, and another Poll would change nothing. *)

Poll == Task("Poll", "log", {})

\* The root of a view that all its members are in.
Calm(n) == Idle(n) /\ \A m \in Members(view[n]) : view[m] = view[n]

\* Some member has a trace that the root has not heard of.
Untold(n) == \E m \in Members(view[n]) : Traced(member[m].findings) > Traced(auditor[n].findings)

RECURSIVE Polled(_)
Polled(nodes) ==
    LET own == Reply(member[Min(nodes)], Poll)
    IN  IF Cardinality(nodes) = 1 THEN own ELSE Sum(own, Polled(nodes \ {Min(nodes)}))

Told(n) ==
    /\ \A m \in Members(view[n]) : Learnt(member[m], Whole(n), auditor[n].outcome) = member[m]
    /\ Concluded(Push(auditor[n], Poll), Whole(n), Polled(Members(view[n])), Untold(n)) = auditor[n]

Recheck(n) == IF spent.news /\ Whole(n) THEN Hull(auditor[n].doubts) ELSE {}

\* The root takes any range that some member has dirty, and its doubts after news.  Then it polls until all have heard.
Wanted(n) ==
    LET ranges == {range \in {low..high : low, high \in Slot} \ {{}} :
                      range = Recheck(n) \/ \E m \in Members(view[n]) : range \subseteq Log(member[m]).dirty}
    IN  IF ranges # {} THEN {Task("Scan", "log", range) : range \in ranges} ELSE IF Told(n) THEN {} ELSE {Poll}

AtRest == \E n \in Node : Calm(n) /\ Whole(n) /\ auditor[n].deferred = <<>> /\ Wanted(n) = {}

NothingIsMissed == AtRest => WindowIsJudged

NothingIsDropped == AtRest => QuestionsStay

NoFalseNo == AtRest => NothingIsHeldUp

-----------------------------------------------------------------------------
Fact(op, n, slot, value) == [op |-> op, node |-> n, slot |-> slot, value |-> value]

Report(f) ==
    CASE f.op = "decide"  -> Decide(f.node, f.slot, f.value, FALSE)
      [] f.op = "mark"    -> Decide(f.node, f.slot, f.value, TRUE)
      [] f.op = "propose" -> Propose(f.node, f.value)
      [] f.op = "lose"    -> Lose(f.node)
      [] f.op = "evict"   -> Evict(f.node, f.slot)
      [] f.op = "fade"    -> Fade(f.node)
      [] f.op = "install" -> Install(f.node, f.value)

\* A doubt is looked at again after a proposal, and after a remote node has come further.
News(f) == spent.news \/ f.op = "propose" \/ (Remote /\ f.op \in {"decide", "mark"})

Open ==
    /\ spent.opening # <<>> /\ AtRest /\ Report(Head(spent.opening))
    /\ spent' = [spent EXCEPT !.opening = Tail(@)]

Free == spent.when = "anytime" \/ \A n \in Roots : Idle(n)

\* A member may always follow another into a view.
Tell ==
    \E thread \in spent.threads \ {<<>>} :
        LET f == Head(thread)
        IN  /\ spent.opening = <<>> /\ (Free \/ (f.op = "install" /\ \E n \in Node : view[n] = f.value))
            /\ (spent.when = "meanwhile" /\ f.op \in {"propose", "evict"}) => \E n \in Roots : auditor[n].deferred # <<>>
            /\ Report(f)
            /\ spent' = [spent EXCEPT !.threads = (@ \ {thread}) \cup {Tail(thread)}, !.news = News(f)]

World == Open \/ Tell \/ (Free /\ Tick /\ UNCHANGED spent)

Work ==
    \E n \in Node :
        \/ (Begin(n) \/ Contribute(n) \/ Ripen(n) \/ (n \in Roots /\ Conclude(n, Untold(n)))) /\ UNCHANGED spent
        \/ Calm(n) /\ \E task \in Wanted(n) :
            Take(n, task) /\ spent' = [spent EXCEPT !.news = @ /\ (task.slots = {} \/ task.slots # Recheck(n))]

Next == (World \/ Work) /\ says' = [n \in Node |-> Says(member'[n], Members(view'[n]) = Node)]

MCSpec == MCInit /\ [][Next]_mcVars

\* As in MCAccount.tla: a run that stops anywhere but at rest is a deadlock, and every run stops.
RestingSpec == MCInit /\ [][Next \/ (AtRest /\ UNCHANGED mcVars)]_mcVars

ComesToRest == <>[][FALSE]_mcVars

-----------------------------------------------------------------------------
(* The stories.  The value is x unless it is named. *)

Story(opening, threads) == [opening |-> opening, threads |-> threads, when |-> "anytime", news |-> FALSE]

\* Here facts, ticks and views come only while no root has work.
Between(story) == [story EXCEPT !.when = "between"]

\* Here too, and proposals and evictions come only while a task is deferred.
Meanwhile(story) == [story EXCEPT !.when = "meanwhile"]

Proposes(n)      == Fact("propose", n, 0, "x")
Decides(n, slot) == Fact("decide", n, slot, "x")
Marks(n, slot)   == Fact("mark", n, slot, "x")
Evicts(n, slot)  == Fact("evict", n, slot, None)
Loses(n)         == Fact("lose", n, 0, None)
Fades(n)         == Fact("fade", n, 0, None)
Both(slot)       == <<Decides(1, slot), Decides(2, slot)>>
Alone(id)        == <<Fact("install", 1, 0, Star(id, {1}))>>
Gather(id)       == [n \in Node |-> Fact("install", n, 0, Star(id, Node))]

\* A proposal of another value has the doubts looked at again.
Prompts == Fact("propose", 1, 0, "y")

Single == <<Proposes(1)>> \o Both(1)
Twice  == Single \o <<Proposes(2)>> \o Both(2)
Gapped == Single \o <<Loses(2)>> \o Both(2)

\* The proposal comes before its decisions, within their grace, or too late.
Late == {Story(<<>>, {Both(1), <<Proposes(2)>>})}

\* In the grace, a view begins, the slot is evicted, or a higher slot is decided.
Interrupted == {
    Between(Story(<<>>, {<<Decides(1, 1)>> \o Gather(1) \o <<Proposes(2)>>})),
    Between(Story(<<>>, {Both(1) \o <<Evicts(1, 1)>>})),
    Between(Story(<<Prompts, Fact("decide", 2, 2, "y")>>, {<<Decides(1, 1), Fact("decide", 1, 2, "y")>>}))}

\* A proposal and its decision may both fall between two members' answers.  So may a mark.
Racing  == {Story(<<Proposes(1)>>, {<<Decides(1, 1)>>, <<Proposes(1), Decides(2, 2)>>})}
Marking == {Story(<<Proposes(1)>>, {<<Decides(2, 1), Marks(1, 2), Decides(2, 2)>>})}

\* One proposal for two slots: both members hold both, or each holds one, or the lower comes last.
Again     == {Story(Single, {Both(2)})}
Apart     == {Between(Story(<<Proposes(2)>>, {<<Decides(1, 1), Decides(2, 2)>>}))}
Backwards == {Between(Story(<<Proposes(1)>> \o Both(2), {<<Decides(2, 1)>>}))}

\* A third slot for a value that has become common, with or without a third proposal.
Third == {Story(Twice \o Both(3), {}), Story(Twice \o <<Proposes(2)>> \o Both(3), {})}

\* A proposal is lost, is at a member that is away, or has been evicted.
Lossy  == {Story(Gapped, {<<Proposes(2)>>})}
Absent == {Between(Story(Single \o <<Proposes(2), Decides(1, 2)>>, {Alone(1) \o Gather(2)}))}
Fading == {Story(Single \o <<Proposes(2), Fades(1)>> \o Both(2), {})}

\* One proposal for three slots.  With a gap at the first, the second is a doubt and the third a violation.
Thrice == {Story(Single \o Both(2) \o Both(3), {})}

\* The first slot is evicted: while the second is in doubt, in its grace, or long before.
Evicting == {Between(Story(Gapped, {<<Evicts(1, 1), Evicts(2, 1), Prompts, Evicts(1, 2)>>}))}
Outrun   == {[Meanwhile(Story(Single, {<<Decides(1, 2), Evicts(1, 1), Evicts(2, 1)>>})) EXCEPT !.news = TRUE]}
Distant  == {Story(Single \o <<Evicts(1, 1), Evicts(2, 1)>> \o Both(2), {})}

\* A second proposal or a mark, within the grace or too late.
Repeated  == {Between(Story(Single, {<<Decides(1, 2), Proposes(2)>>}))}
MarksLate == {Between(Story(Single, {<<Decides(2, 2), Marks(1, 2)>>}))}

\* A doubt goes through the grace again: after news, or in a new view.
Rechecked == {Between(Story(Gapped, {<<Prompts>>}))}
Renewed   == {Meanwhile(Story(Gapped, {Gather(1) \o <<Evicts(1, 2)>>}))}

\* Node 2 lags, and may report its proposal or its mark until it has come to the slot.
Lagging == {
    Story(Single \o <<Decides(1, 2)>>, {<<Proposes(2), Decides(2, 2)>>}),
    Story(Single, {<<Decides(1, 2), Marks(2, 2)>>}),
    Story(Single \o <<Decides(1, 3)>> \o Both(2), {})}

\* These are replayed on the Go machines.
ReplayedRepeats   == Marking \cup Apart \cup Fading \cup Third \cup {Story(Gapped \o <<Evicts(1, 1), Evicts(2, 1)>>, {<<Prompts>>})}
ReplayedDeferrals == Repeated \cup Rechecked \cup {Story(<<Decides(1, 1)>>, {})}
ReplayedGaps      == Thrice \cup {Story(Single \o <<Decides(1, 2)>>, {<<Proposes(2)>>})}

Graces    == Late \cup Interrupted
Repeats   == Racing \cup Marking \cup Again \cup Apart \cup Backwards \cup Third \cup Distant
Gaps      == Lossy \cup Absent \cup Fading \cup Evicting
Deferrals == Repeated \cup MarksLate \cup Outrun \cup Rechecked \cup Renewed

-----------------------------------------------------------------------------
(* The states that the configurations must reach. *)

Finally(Holds(_)) == spent.opening = <<>> /\ spent.threads \subseteq {<<>>} /\ AtRest /\ \A n \in Node : Holds(n)

Deferring(kind) == \E n \in Roots : \E i \in DOMAIN auditor[n].deferred : auditor[n].deferred[i].task.kind = kind

Alarm == Finally(LAMBDA n : Violated(n) # {})

Acquittal == Finally(LAMBDA n : Accounted(n) = {} /\ Wait(n, High(history.decided)) = "compared")

Doubting == Finally(LAMBDA n : member[n].view.doubts # {})

AlarmBesideADoubt == Finally(LAMBDA n : Violated(n) # {} /\ member[n].view.doubts \ Violated(n) # {})

Lifted == history.doubted # {} /\ Acquittal

Expiry == Finally(LAMBDA n : Traced(member[n].findings) > 0)

AskDeferred == Deferring("Ask")

CountDeferred == Deferring("Count")

DeferredTwice == \E n \in Roots : Len(auditor[n].deferred) > 1

DeferredInANewView == AskDeferred /\ \A n \in Roots : view[n].id > 0 /\ Whole(n)

CountOfACommonValue == \E round \in rounds : round.query.task.kind = "Count" /\ round.query.task.places = None

SecondPage == \E round \in rounds : round.query.task.kind = "Locate" /\ round.query.task.above > 0 /\ round.total.located # {}

\* The second Locate has struck off a slot.
Exonerated == history.caught # {} /\ Finally(LAMBDA n : Accounted(n) = {})

\* The doubt stands, though every member has evicted the value's first slot.
DoubtOutlastsItsCause == AtRest /\ \A n \in Node : Log(member[n]).forgotten = 1 /\ 2 \in member[n].view.doubts

\* The limit of the promise: a value is decided again after its first slot has left, and nothing is reported.
BeyondTheWindow == Acquittal /\ Wrong(history, Slot, history.proposals) # {}
=============================================================================
