---------------------------- MODULE Completeness ----------------------------
(***************************************************************************)
(* When "no member has a proposal" proves that there was none.  There is   *)
(* one value and one slot.  A remote node's reports reach its agent late.  *)
(* Two rules of gaps.go and of the Go package view keep the alarm true:    *)
(*                                                                         *)
(*   "unheard"     A node reports a proposal, or that it dropped one,      *)
(*                 before its own decision.  So its record is whole only   *)
(*                 once that decision has come.                            *)
(*   "record IDs"  An agent that starts without its record does not know.  *)
(*                 It shows a new record ID, and an agent whose journal    *)
(*                 has the old one takes the gap on itself.                *)
(*                                                                         *)
(* A gap lasts for ever here.  How it ends is in Arming.tla.               *)
(***************************************************************************)
EXTENDS FiniteSets, Naturals, Sequences

CONSTANTS
    Node,       \* numbers: the lowest in a view coordinates it
    Remote,     \* whether the nodes report over a network
    MaxRestarts,
    Unrepaired  \* the repairs and assumptions to leave out, by name: {} is our protocol

VARIABLES
    sent,       \* sent[n]: the reports on their way to n's agent, in order
    record,     \* record[n]: the reports that it holds; "lost" also stands for a gap that it has taken on
    id,         \* id[n]: its record's ID
    met,        \* met[n][m]: the ID of m's record, as n's journal remembers it, or 0
    formed,     \* whether the whole roster is in one view
    ask,        \* the running Ask: who has answered, and whether all of them have a whole record without the proposal
    alarm,      \* whether the root has called the value invented
    history     \* what has happened: no agent reads it

vars == <<sent, record, id, met, formed, ask, alarm, history>>

NoAsk == [heard |-> {}, proves |-> TRUE]

Strangers == [m \in Node |-> 0]

TypeOK ==
    /\ record \in [Node -> SUBSET {"propose", "lost", "decide"}]
    /\ id \in [Node -> 1..MaxRestarts + 1] /\ met \in [Node -> [Node -> 0..MaxRestarts + 1]]
    /\ alarm \in BOOLEAN

Init ==
    /\ sent = [n \in Node |-> <<>>] /\ record = [n \in Node |-> {}]
    /\ id = [n \in Node |-> 1] /\ met = [n \in Node |-> Strangers]
    /\ formed = FALSE /\ ask = NoAsk /\ alarm = FALSE
    /\ history = [proposed |-> FALSE, decided |-> {}, restarts |-> 0]

-----------------------------------------------------------------------------
Send(n, report) ==
    /\ IF Remote THEN sent' = [sent EXCEPT ![n] = Append(@, report)] /\ UNCHANGED record
                 ELSE record' = [record EXCEPT ![n] = @ \cup {report}] /\ UNCHANGED sent
    /\ UNCHANGED <<id, met, formed, ask, alarm>>

\* If no node proposes before the first decision, the value is invented.
Propose(n) ==
    /\ ~history.proposed /\ history.decided = {} /\ history' = [history EXCEPT !.proposed = TRUE]
    /\ \E report \in {"propose", "lost"} : Send(n, report)

Decide(n) == n \notin history.decided /\ history' = [history EXCEPT !.decided = @ \cup {n}] /\ Send(n, "decide")

Deliver(n) ==
    /\ sent[n] # <<>> /\ sent' = [sent EXCEPT ![n] = Tail(@)]
    /\ record' = [record EXCEPT ![n] = @ \cup {Head(sent[n])}]
    /\ UNCHANGED <<id, met, formed, ask, alarm, history>>

(***************************************************************************)
(* Some members form a view.  A follower meets only the coordinator, and   *)
(* tells it of the other records that it remembers.  Once the whole roster *)
(* has been in a view, it leaves those to the coordinator.                 *)
(***************************************************************************)
Form(members) ==
    LET first       == CHOOSE n \in members : \A m \in members : n <= m
        tellers     == IF "hearsay" \in Unrepaired THEN {first} ELSE members
        Heard(m)    == ({met[n][m] : n \in tellers} \cup IF m \in members THEN {id[m]} ELSE {}) \ {0}
        Kept(m)     == IF m = first THEN 0 ELSE IF m \in members THEN id[m]
                       ELSE IF met[first][m] # 0 \/ Heard(m) = {} THEN met[first][m] ELSE CHOOSE one \in Heard(m) : TRUE
        Notices(n)  == IF n = first THEN \E m \in Node \ {n} : Cardinality(Heard(m)) > 1
                       ELSE n \in members /\ met[n][first] \notin {0, id[first]}
    IN  /\ ~formed /\ Cardinality(members) > 1 /\ formed' = (members = Node)
        /\ met' = [n \in Node |-> IF n \notin members THEN met[n]
                                  ELSE IF n = first THEN [m \in Node |-> Kept(m)]
                                  ELSE [(IF members = Node THEN Strangers ELSE met[n]) EXCEPT ![first] = id[first]]]
        /\ record' = [n \in Node |-> IF Notices(n) THEN record[n] \cup {"lost"} ELSE record[n]]
        /\ UNCHANGED <<sent, id, ask, alarm, history>>

Answer(n) ==
    /\ formed /\ n \notin ask.heard /\ \E m \in Node : "decide" \in record[m]
    /\ LET whole == "lost" \notin record[n] /\ (Remote /\ "unheard" \notin Unrepaired => "decide" \in record[n])
       IN  ask' = [heard |-> ask.heard \cup {n}, proves |-> ask.proves /\ whole /\ "propose" \notin record[n]]
    /\ UNCHANGED <<sent, record, id, met, formed, alarm, history>>

Conclude ==
    /\ ask.heard = Node /\ ask' = NoAsk /\ alarm' = (alarm \/ ask.proves)
    /\ UNCHANGED <<sent, record, id, met, formed, history>>

\* A restart ends the view.
Leave ==
    /\ history.restarts < MaxRestarts /\ history' = [history EXCEPT !.restarts = @ + 1]
    /\ formed' = FALSE /\ ask' = NoAsk /\ UNCHANGED <<sent, alarm>>

Restart(n) ==
    /\ Leave /\ UNCHANGED <<record, id>>
    /\ met' = [met EXCEPT ![n] = IF "record IDs" \in Unrepaired THEN Strangers ELSE @]

\* The assumption "witness": when a record is lost, some other agent remembers it.
LoseRecord(n) ==
    /\ Leave /\ ("witness" \in Unrepaired \/ \E m \in Node : met[m][n] = id[n])
    /\ record' = [record EXCEPT ![n] = {}] /\ id' = [id EXCEPT ![n] = @ + 1] /\ met' = [met EXCEPT ![n] = Strangers]

Next ==
    \/ \E n \in Node : Propose(n) \/ Decide(n) \/ Deliver(n) \/ Answer(n) \/ Restart(n) \/ LoseRecord(n)
    \/ \E members \in SUBSET Node \ {{}} : Form(members)
    \/ Conclude

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
NoFalseAlarm == alarm => ~history.proposed

\* TLC must refute this: an invented value does raise the alarm, and after restarts a round can prove it again.
NeverAlarmed == ~(alarm /\ ask.heard = Node /\ ask.proves /\ history.restarts = MaxRestarts)
=============================================================================
