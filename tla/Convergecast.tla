---------------------------- MODULE Convergecast ----------------------------
(***************************************************************************)
(* The one machine behind every check.  A query spreads down a tree, and   *)
(* the answers are combined on their way back up.                          *)
(*                                                                         *)
(* State and actions are those of the Go package convergecast.  What is    *)
(* asked and answered is left to the module that uses this one.            *)
(*                                                                         *)
(* The network is a set.  Taking a message does not remove it, so messages *)
(* are repeated and reordered at will, and Drop loses them.                *)
(***************************************************************************)
EXTENDS Naturals

CONSTANTS
    Node,
    None,
    Combine(_, _),  \* associative and commutative
    Unrepaired      \* the repairs to leave out, by name: {} is our protocol

VARIABLES
    links,  \* links[n]: the view that n serves, and its place in that view's tree
    cast,   \* cast[n]: where n stands in its present round
    net     \* the messages that may still arrive

vars == <<links, cast, net>>

TypeOK ==
    /\ \A n \in Node :
        /\ links[n].parent \in Node \cup {None}
        /\ links[n].children \subseteq Node
        /\ cast[n].phase \in {"idle", "collecting", "reported"}
        /\ cast[n].round \in Nat
        /\ cast[n].awaited \subseteq links[n].children
    /\ \A m \in net : m.from \in Node /\ m.to \in Node /\ m.round \in Nat /\ m.up \in BOOLEAN

\* A tree is a function from each of its nodes to that node's parent.
LinksIn(view, tree, n) ==
    [view |-> view, parent |-> tree[n], children |-> {c \in DOMAIN tree : tree[c] = n}]

Fresh == [phase |-> "idle", round |-> 0, query |-> None, summary |-> None, awaited |-> {}]

Init(LinksOf(_)) ==
    /\ links = [n \in Node |-> LinksOf(n)]
    /\ cast = [n \in Node |-> Fresh]
    /\ net = {}

-----------------------------------------------------------------------------
IsRoot(n) == links[n].parent = None

Complete(n) == cast[n].phase = "collecting" /\ cast[n].awaited = {}

InView(m) == m.view = links[m.to].view \/ "view tag" \in Unrepaired

IsQuery(m) == ~m.up /\ InView(m) /\ m.from = links[m.to].parent

CanBegin(n) == IsRoot(n) /\ cast[n].phase = "idle"

CanContribute(m) == IsQuery(m) /\ m.round > cast[m.to].round

Down(n, children, round, query) ==
    {[view |-> links[n].view, from |-> n, to |-> c, round |-> round,
      up |-> FALSE, query |-> query, summary |-> None] : c \in children}

Up(n) ==
    {[view |-> links[n].view, from |-> n, to |-> links[n].parent, round |-> cast[n].round,
      up |-> TRUE, query |-> None, summary |-> cast[n].summary]}

Enter(n, round, query, answer) ==
    /\ cast' = [cast EXCEPT ![n] = [phase |-> "collecting", round |-> round, query |-> query,
                                    summary |-> answer, awaited |-> links[n].children]]
    /\ net' = net \cup Down(n, links[n].children, round, query)
    /\ UNCHANGED links

-----------------------------------------------------------------------------
\* An idle root opens the next round, with its own answer.
Begin(n, query, answer) == CanBegin(n) /\ Enter(n, cast[n].round + 1, query, answer)

\* A node answers the query of a later round, and passes it on.
Contribute(m, answer) == CanContribute(m) /\ Enter(m.to, m.round, m.query, answer)

\* A node takes in an awaited child's summary for this round.
Fold(m) ==
    /\ m.up /\ InView(m)
    /\ m.round = cast[m.to].round \/ "round tag" \in Unrepaired
    /\ \/ m.from \in cast[m.to].awaited
       \/ "fold once" \in Unrepaired /\ cast[m.to].phase = "collecting"
    /\ cast' = [cast EXCEPT ![m.to].summary = Combine(@, m.summary), ![m.to].awaited = @ \ {m.from}]
    /\ UNCHANGED <<links, net>>

Report(n) ==
    /\ ~IsRoot(n) /\ Complete(n)
    /\ cast' = [cast EXCEPT ![n].phase = "reported"]
    /\ net' = net \cup Up(n)
    /\ UNCHANGED links

\* The round ends.  The root's summary is that of the whole tree.
Conclude(n) ==
    /\ IsRoot(n) /\ Complete(n)
    /\ cast' = [cast EXCEPT ![n].phase = "idle"]
    /\ UNCHANGED <<links, net>>

\* On a timer, a node repeats the query to the children it still awaits.
Resend(n) ==
    /\ cast[n].awaited # {}
    /\ net' = net \cup Down(n, cast[n].awaited, cast[n].round, cast[n].query)
    /\ UNCHANGED <<links, cast>>

\* The same query again means that the report was lost.
Repeat(m) ==
    /\ IsQuery(m) /\ m.round = cast[m.to].round /\ cast[m.to].phase = "reported"
    /\ net' = net \cup Up(m.to)
    /\ UNCHANGED <<links, cast>>

Drop(m) == net' = net \ {m} /\ UNCHANGED <<links, cast>>

\* A new view gets a new machine.  The old view's messages are still about.
Reset(n, newLinks) ==
    /\ links' = [links EXCEPT ![n] = newLinks]
    /\ cast' = [cast EXCEPT ![n] = Fresh]
    /\ UNCHANGED net

\* The steps in which a node neither answers nor judges.
Relay(n) == Report(n) \/ Resend(n) \/ \E m \in net : m.to = n /\ (Fold(m) \/ Repeat(m))
=============================================================================
