---------------------------- MODULE Completeness ----------------------------
(***************************************************************************)
(* When "no member has a proposal" proves that there was none.  There is   *)
(* one value and one slot.  A remote node's reports reach its agent late.  *)
(* Two rules of gaps.go and of the Go package view keep the alarm true:    *)
(*                                                                         *)
(*   "unheard"     A node reports a proposal, or that it dropped one,      *)
(*                 before its own decision.  So its record is whole only   *)
(*                 once that decision has come.                            *)
(*   "record IDs"  A journal keeps the IDs of the records that were met,   *)
(*                 so that a lost one is noticed: see Meetings.tla.        *)
(*                                                                         *)
(* The members answer one by one, and anything may happen in between.  A   *)
(* gap lasts for ever here.  How it ends is in Gaps.tla.                   *)
(***************************************************************************)
EXTENDS Meetings, Sequences

CONSTANTS
    Remote,     \* whether the nodes report over a network
    MaxRestarts

VARIABLES
    sent,       \* sent[n]: the reports on their way to n's agent, in order
    record,     \* record[n]: the reports that it holds; "lost" also stands for a gap that it has taken on
    formed,     \* whether the whole roster is in one view
    ask,        \* the running Ask: who has answered, and whether all of them have a whole record without the proposal
    alarm,      \* whether the root has called the value invented
    history     \* what has happened: no agent reads it

vars == <<sent, record, ids, met, formed, ask, alarm, history>>

NoAsk == [heard |-> {}, proves |-> TRUE]

TypeOK ==
    /\ record \in [Node -> SUBSET {"propose", "lost", "decide"}]
    /\ ids \in [Node -> 1..MaxRestarts + 1] /\ met \in [Node -> [Node -> 0..MaxRestarts + 1]]
    /\ alarm \in BOOLEAN

Init ==
    /\ sent = [n \in Node |-> <<>>] /\ record = [n \in Node |-> {}]
    /\ Unmet /\ formed = FALSE /\ ask = NoAsk /\ alarm = FALSE
    /\ history = [proposed |-> FALSE, decided |-> {}, restarts |-> 0]

-----------------------------------------------------------------------------
Send(n, report) ==
    /\ IF Remote THEN sent' = [sent EXCEPT ![n] = Append(@, report)] /\ UNCHANGED record
                 ELSE record' = [record EXCEPT ![n] = @ \cup {report}] /\ UNCHANGED sent
    /\ UNCHANGED <<ids, met, formed, ask, alarm>>

\* If no node proposes before the first decision, the value is invented.
Propose(n) ==
    /\ ~history.proposed /\ history.decided = {} /\ history' = [history EXCEPT !.proposed = TRUE]
    /\ \E report \in {"propose", "lost"} : Send(n, report)

Decide(n) == n \notin history.decided /\ history' = [history EXCEPT !.decided = @ \cup {n}] /\ Send(n, "decide")

Deliver(n) ==
    /\ sent[n] # <<>> /\ sent' = [sent EXCEPT ![n] = Tail(@)]
    /\ record' = [record EXCEPT ![n] = @ \cup {Head(sent[n])}]
    /\ UNCHANGED <<ids, met, formed, ask, alarm, history>>

Form(members) ==
    /\ ~formed /\ Cardinality(members) > 1 /\ formed' = (members = Node) /\ Meet(members, members = Node)
    /\ record' = [n \in Node |-> IF Notices(members, n) THEN record[n] \cup {"lost"} ELSE record[n]]
    /\ UNCHANGED <<sent, ask, alarm, history>>

Answer(n) ==
    /\ formed /\ n \notin ask.heard /\ \E m \in Node : "decide" \in record[m]
    /\ LET whole == "lost" \notin record[n] /\ (Remote /\ Has("unheard") => "decide" \in record[n])
       IN  ask' = [heard |-> ask.heard \cup {n}, proves |-> ask.proves /\ whole /\ "propose" \notin record[n]]
    /\ UNCHANGED <<sent, record, ids, met, formed, alarm, history>>

Conclude ==
    /\ ask.heard = Node /\ ask' = NoAsk /\ alarm' = (alarm \/ ask.proves)
    /\ UNCHANGED <<sent, record, ids, met, formed, history>>

\* A restart ends the view.
Leave ==
    /\ history.restarts < MaxRestarts /\ history' = [history EXCEPT !.restarts = @ + 1]
    /\ formed' = FALSE /\ ask' = NoAsk /\ UNCHANGED <<sent, alarm>>

Restart(n) ==
    /\ Leave /\ UNCHANGED <<record, ids>>
    /\ met' = [met EXCEPT ![n] = IF Has("record IDs") THEN @ ELSE Strangers]

\* The assumption "witness": when a record is lost, some other agent remembers it.
LoseRecord(n) ==
    /\ Leave /\ (Has("witness") => IsRemembered(n, Node))
    /\ record' = [record EXCEPT ![n] = {}] /\ Replace({n})

Next ==
    \/ \E n \in Node : Propose(n) \/ Decide(n) \/ Deliver(n) \/ Answer(n) \/ Restart(n) \/ LoseRecord(n)
    \/ \E members \in SUBSET Node \ {{}} : Form(members)
    \/ Conclude

Spec == Init /\ [][Next]_vars

\* The same with no reports, for a replay of three nodes.
MeetingsOnly == Init /\ [][Next /\ UNCHANGED <<history.proposed, history.decided>>]_vars

-----------------------------------------------------------------------------
NoFalseAlarm == alarm => ~history.proposed

\* The states to reach.  An invented value raises the alarm, and after restarts a round can prove it again.
AlarmAfterRestarts == alarm /\ ask.heard = Node /\ ask.proves /\ history.restarts = MaxRestarts

\* A proposal went with a record, and a round has found every record without it.
LossNoticed ==
    /\ history.proposed /\ ask.heard = Node /\ \E n \in Node : ids[n] > 1
    /\ \A n \in Node : "propose" \notin record[n] /\ "decide" \in record[n] /\ sent[n] = <<>>
=============================================================================
