-------------------------------- MODULE Logs --------------------------------
(***************************************************************************)
(* Two agents serve some logs over one link.  This is links.go in the Go   *)
(* package logs.  Catalog.tla has what else the logs share.                *)
(*                                                                         *)
(* Each log has a machine of its own at each agent, or none.  A machine    *)
(* that counts the other agent as present says nothing, and neither does   *)
(* one that the other has refused.  So nothing that goes wrong here would  *)
(* be put right by a timer.  These rules keep the silence true:            *)
(*                                                                         *)
(*   "fingerprint"  A Call names its log's members, and is refused by an   *)
(*                  agent that lacks the log or lists others.              *)
(*   "return"       A Call that fits ends its sender's time apart.         *)
(*   "boot"         A refusal names the machine that it refuses.           *)
(*   "leave"        A machine that ends tells those whom it counts.        *)
(*   "renewal"      An agent that sees the link come up greets the other.  *)
(*                  Both then have each log give up the other for a        *)
(*                  moment, since a Leave may have been lost.              *)
(*                                                                         *)
(* One thing is assumed, under the name "noticed": messages are lost only  *)
(* when the link breaks, and one end or the other sees that it did.        *)
(*                                                                         *)
(* How two machines that hear each other form a view is in Faults.tla.     *)
(* Here that is one step, and a Call also stands for a Join.               *)
(***************************************************************************)
EXTENDS Naturals, Sequences

CONSTANTS
    Log,        \* numbers from 1 on, for names
    List,       \* numbers, for the lists of members that a log may have.  Each has both agents
    Events,     \* the kinds of disturbance that may happen
    MaxEvents,  \* and how many in all
    Unrepaired  \* the rules and assumptions to leave out, by name: {} is our protocol

VARIABLES
    machine,    \* machine[n][l]: n's machine for log l
    boots,      \* boots[n][l]: how many there have been
    up,         \* whether the link is
    believes,   \* believes[n]: whether n last saw it up
    channel,    \* channel[n]: the envelopes on their way from n, in order
    events,     \* the disturbances so far
    history     \* whether a Call has reached a machine that is unlike its sender: no agent reads it

vars == <<machine, boots, up, believes, channel, events, history>>

Node == {1, 2}

Other(n) == 3 - n

Has(rule) == rule \notin Unrepaired

None ==
    [list    |-> 0,
     present |-> FALSE,     \* whether the other agent is in its view
     apart   |-> FALSE,     \* whether the other agent has refused it
     behind  |-> FALSE,     \* whether it waits its turn to be told of the link
     renewed |-> FALSE]     \* whether the link has come up anew since it was last told

New(list) == [None EXCEPT !.list = list, !.behind = TRUE]

Envelope(kind, l, list, boot) == [kind |-> kind, log |-> l, list |-> list, boot |-> boot]

TypeOK ==
    /\ machine \in [Node -> [Log -> [list : List \cup {0}, present : BOOLEAN, apart : BOOLEAN, behind : BOOLEAN, renewed : BOOLEAN]]]
    /\ up \in BOOLEAN /\ believes \in [Node -> BOOLEAN]
    /\ \A n \in Node : \A i \in DOMAIN channel[n] : channel[n][i].kind \in {"Call", "Leave", "Unknown", "Unlike", "Greeting"}

Init ==
    /\ machine = [n \in Node |-> [l \in Log |-> None]] /\ boots = [n \in Node |-> [l \in Log |-> 0]]
    /\ up = TRUE /\ believes = [n \in Node |-> TRUE] /\ channel = [n \in Node |-> <<>>]
    /\ events = 0 /\ history = FALSE

Exists(n, l) == machine[n][l].list # 0

Like(l) == Exists(1, l) /\ machine[1][l].list = machine[2][l].list

Event(kind) == kind \in Events /\ events < MaxEvents /\ events' = events + 1

Sent(before, n, envelopes) == IF up THEN [before EXCEPT ![n] = @ \o envelopes] ELSE before

-----------------------------------------------------------------------------
(* The node and its operator. *)

Replace(n, l, next) ==
    /\ machine' = [machine EXCEPT ![n][l] = next]
    /\ boots' = [boots EXCEPT ![n][l] = IF next = None THEN @ ELSE @ + 1]
    /\ channel' = Sent(channel, n, IF machine[n][l].present /\ Has("leave") THEN <<Envelope("Leave", l, 0, 0)>> ELSE <<>>)
    /\ UNCHANGED <<up, believes, history>>

Begin(n, l, list) == ~Exists(n, l) /\ Replace(n, l, New(list)) /\ UNCHANGED events

SetMembers(n, l, list) == Event("SetMembers") /\ machine[n][l].list \notin {0, list} /\ Replace(n, l, New(list))

Retire(n, l) == Event("Retire") /\ Exists(n, l) /\ Replace(n, l, None)

Break == up' = FALSE /\ channel' = [n \in Node |-> <<>>]

\* The next run has a new machine for each log, or has lost them all.
Restart(n, kept) ==
    LET Stays(l) == kept /\ Exists(n, l)
    IN  /\ Event("Restart") /\ Break /\ believes' = [believes EXCEPT ![n] = FALSE]
        /\ machine' = [machine EXCEPT ![n] = [l \in Log |-> IF Stays(l) THEN New(@[l].list) ELSE None]]
        /\ boots' = [boots EXCEPT ![n] = [l \in Log |-> IF Stays(l) THEN @[l] + 1 ELSE @[l]]]
        /\ UNCHANGED history

-----------------------------------------------------------------------------
(* The link. *)

Cut == Event("Cut") /\ up /\ Break /\ UNCHANGED <<machine, boots, believes, history>>

Heal ==
    /\ ~up /\ up' = TRUE /\ (Has("noticed") => \E n \in Node : ~believes[n])
    /\ UNCHANGED <<machine, boots, believes, channel, events, history>>

\* Thousands of logs cannot all form views at once, so each waits its turn.
Queued(n, renewal) ==
    [l \in Log |-> IF Exists(n, l) THEN [machine[n][l] EXCEPT !.behind = TRUE, !.renewed = @ \/ (renewal /\ Has("renewal"))] ELSE None]

Detect(n) ==
    /\ believes[n] # up /\ believes' = [believes EXCEPT ![n] = up]
    /\ machine' = [machine EXCEPT ![n] = Queued(n, up)]
    /\ channel' = Sent(channel, n, <<Envelope("Greeting", 0, 0, 0)>>)
    /\ UNCHANGED <<boots, up, events, history>>

\* A machine is told whether it can reach the other agent.
Relinked(n, m) == [m EXCEPT !.present = @ /\ believes[n] /\ ~m.apart /\ ~m.renewed, !.behind = FALSE, !.renewed = FALSE]

Behind(n) == \E l \in Log : machine[n][l].behind

Feed(n) ==
    /\ Behind(n) /\ machine' = [machine EXCEPT ![n] = [l \in Log |-> Relinked(n, @[l])]]
    /\ UNCHANGED <<boots, up, believes, channel, events, history>>

-----------------------------------------------------------------------------
(* The envelopes. *)

Wants(n, l) == Exists(n, l) /\ believes[n] /\ ~machine[n][l].apart /\ ~machine[n][l].present

Holds(n, kinds) == \E i \in DOMAIN channel[n] : channel[n][i].kind \in kinds

\* A machine calls at every beat.  As a bound, it does not while an earlier Call or its answer is on the way.
Call(n) ==
    LET calls == [l \in Log |-> Envelope("Call", l, machine[n][l].list, boots[n][l])]
    IN  /\ ~Behind(n) /\ ~Holds(n, {"Call"}) /\ ~Holds(Other(n), {"Unknown", "Unlike"})
        /\ channel' = Sent(channel, n, SelectSeq(calls, LAMBDA call : Wants(n, call.log)))
        /\ UNCHANGED <<machine, boots, up, believes, events, history>>

Deliver(n) ==
    LET e       == Head(channel[Other(n)])
        rest    == [channel EXCEPT ![Other(n)] = Tail(@)]
        m       == machine[n][e.log]
        fits    == Exists(n, e.log) /\ (Has("fingerprint") => e.list = m.list)
        heeds   == Exists(n, e.log) /\ ~m.apart /\ (e.kind # "Leave" /\ Has("boot") => e.boot = boots[n][e.log])
        refusal == Envelope(IF Exists(n, e.log) THEN "Unlike" ELSE "Unknown", e.log, 0, e.boot)
        Becomes(next) == [machine EXCEPT ![n][e.log] = Relinked(n, next)]
    IN  /\ channel[Other(n)] # <<>>
        /\ machine' = CASE e.kind = "Greeting" -> [machine EXCEPT ![n] = Queued(n, TRUE)]
                        [] e.kind = "Call"     -> IF fits THEN Becomes([m EXCEPT !.apart = @ /\ ~Has("return")]) ELSE machine
                        [] e.kind = "Leave"    -> IF heeds THEN Becomes([m EXCEPT !.present = FALSE]) ELSE machine
                        [] OTHER               -> IF heeds THEN Becomes([m EXCEPT !.apart = TRUE]) ELSE machine
        /\ channel' = IF e.kind = "Call" /\ ~fits THEN Sent(rest, n, <<refusal>>) ELSE rest
        /\ history' = (history \/ (e.kind = "Call" /\ fits /\ e.list # m.list))
        /\ UNCHANGED <<boots, up, believes, events>>

Clear == up /\ \A n \in Node : believes[n] /\ channel[n] = <<>>

\* The Joins and invitations that make a view come after all that was sent before them.
Form(l) ==
    /\ Clear /\ Like(l) /\ \E n \in Node : Wants(n, l)
    /\ \A n \in Node : ~machine[n][l].apart /\ ~machine[n][l].behind
    /\ machine' = [n \in Node |-> [machine[n] EXCEPT ![l].present = TRUE]]
    /\ UNCHANGED <<boots, up, believes, channel, events, history>>

Next ==
    \/ \E n \in Node, l \in Log : Retire(n, l) \/ \E list \in List : Begin(n, l, list) \/ SetMembers(n, l, list)
    \/ \E n \in Node : Detect(n) \/ Feed(n) \/ Call(n) \/ Deliver(n) \/ \E kept \in BOOLEAN : Restart(n, kept)
    \/ Cut \/ Heal \/ \E l \in Log : Form(l)

Spec == Init /\ [][Next]_vars

\* For liveness a beat is long: all that was sent has arrived before the next Call.
FairSpec ==
    /\ Init /\ [][Next /\ \A n \in Node : Call(n) /\ channel' # channel => Clear]_vars
    /\ WF_vars(Heal) /\ \A l \in Log : SF_vars(Form(l))
    /\ \A n \in Node : WF_vars(Detect(n)) /\ WF_vars(Feed(n)) /\ WF_vars(Deliver(n)) /\ SF_vars(Clear /\ Call(n))

-----------------------------------------------------------------------------
\* The other layers name a view, and so reach only machines that have taken each other's Joins.
OnlyLikeMachinesMeet == ~history

\* Nothing more will happen in a log by itself.
Silent(l) == Clear /\ \A n \in Node : ~machine[n][l].behind /\ ~Wants(n, l)

NoneStaysApart == \A l \in Log : Silent(l) /\ Like(l) => \A n \in Node : machine[n][l].present

NoneCountsTheGone == \A l \in Log : Silent(l) /\ ~Like(l) => \A n \in Node : ~machine[n][l].present

FallsSilent == <>[](\A l \in Log : Silent(l))

\* The states to reach.
TogetherAfterAllEvents == events = MaxEvents /\ \A l \in Log : Silent(l) /\ Like(l) /\ boots[1][l] + boots[2][l] > 2

ApartAndSilent == \E l \in Log : Silent(l) /\ \A n \in Node : machine[n][l].apart

OneTogetherOneApart == \E k, l \in Log : Silent(k) /\ Silent(l) /\ Like(k) /\ machine[1][l].apart

\* Only the greeting is left to tell a machine that the other has ended.
LeaveWasLost ==
    \E n \in Node, l \in Log :
        /\ machine[n][l].present /\ ~machine[n][l].behind /\ believes[n] /\ ~Exists(Other(n), l)
        /\ channel[Other(n)] = <<Envelope("Greeting", 0, 0, 0)>>

RefusalComesLate ==
    \E n \in Node : \E i \in DOMAIN channel[Other(n)] :
        LET e == channel[Other(n)][i] IN e.kind = "Unlike" /\ Like(e.log) /\ e.boot < boots[n][e.log]
=============================================================================
