--------------------------- MODULE MCConvergecast ---------------------------
(***************************************************************************)
(* The convergecast folds every node's answer exactly once.                *)
(*                                                                         *)
(* The answers are bags, and each node answers with a token that names it, *)
(* its view and its round.  Bags are the free commutative monoid, so what  *)
(* holds for them holds for every other.                                   *)
(***************************************************************************)
EXTENDS Bags, Naturals, Shapes

CONSTANTS Node, Unrepaired, MaxView, MaxRound

VARIABLES
    links, cast, net,
    trees   \* trees[v]: the tree of view v

vars == <<links, cast, net, trees>>

Cast == INSTANCE Convergecast WITH Combine <- (+)

TypeOK == Cast!TypeOK

Init ==
    /\ trees \in [1..MaxView -> ShapesOver(Node)]
    /\ Cast!Init(LAMBDA n : Cast!LinksIn(1, trees[1], n))

Tokens(nodes, view, round) == SetToBag({<<n, view, round>> : n \in nodes})

Begin(n) ==
    /\ cast[n].round < MaxRound
    /\ Cast!Begin(n, "query", Tokens({n}, links[n].view, cast[n].round + 1))

Contribute(m) == Cast!Contribute(m, Tokens({m.to}, links[m.to].view, m.round))

Reset(n) == \E view \in links[n].view + 1..MaxView : Cast!Reset(n, Cast!LinksIn(view, trees[view], n))

Work(n) ==
    /\ Begin(n) \/ Cast!Relay(n) \/ Cast!Conclude(n) \/ \E m \in net : m.to = n /\ Contribute(m)
    /\ UNCHANGED trees

Drop == (\E m \in net : Cast!Drop(m)) /\ UNCHANGED trees

\* A message that is never taken is as good as lost, so safety can do without Drop.
Spec == Init /\ [][\E n \in Node : Work(n) \/ (Reset(n) /\ UNCHANGED trees)]_vars

LossySpec == Init /\ [][Drop \/ \E n \in Node : Work(n)]_vars /\ WF_vars(\E n \in Node : Work(n))

-----------------------------------------------------------------------------
RECURSIVE Subtree(_, _)
Subtree(tree, n) == {n} \cup UNION {Subtree(tree, c) : c \in {c \in Node : tree[c] = n}}

\* A summary covers its node and the subtree of each folded child, once and no more.
FoldedOnce ==
    \A n \in Node : cast[n].round > 0 =>
        LET tree    == trees[links[n].view]
            covered == Subtree(tree, n) \ UNION {Subtree(tree, c) : c \in cast[n].awaited}
        IN  cast[n].summary = Tokens(covered, links[n].view, cast[n].round)

Concluded(n) == Cast!IsRoot(n) /\ cast[n].phase = "idle" /\ cast[n].round > 0

\* The root ends up with the fold over all nodes.
TotalIsWhole == \A n \in Node : Concluded(n) => cast[n].summary = Tokens(Node, links[n].view, cast[n].round)

\* Once the network stops losing messages, every round ends.
RoundsEnd == <>[][~Drop]_vars => <>\E n \in Node : Concluded(n) /\ cast[n].round = MaxRound

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

LastRoundEnds == \E n \in Node : Concluded(n) /\ cast[n].round = MaxRound /\ links[n].view = MaxView

\* A parent awaits a child whose report of an earlier round, or view, may still arrive.
Awaited == {m \in net : m.up /\ m.from \in cast[m.to].awaited}

OldRoundReports == \E m \in Awaited : m.view = links[m.to].view /\ m.round < cast[m.to].round

OldViewReports == \E m \in Awaited : m.view < links[m.to].view /\ m.round = cast[m.to].round

ReportLost ==
    \E n \in Node : /\ cast[n].phase = "reported" /\ Cast!Up(n) \cap net = {}
                    /\ LET parent == cast[links[n].parent] IN n \in parent.awaited /\ parent.round = cast[n].round
=============================================================================
