------------------------------- MODULE Faults -------------------------------
(***************************************************************************)
(* The bottom rung: agents crash and restart, the network splits and       *)
(* heals, and the agents form their own views.                             *)
(*                                                                         *)
(* Nodes are numbers, in the order of the roster.  The failure detector is *)
(* a parameter: Form may drop any follower, and any agent may leave its    *)
(* coordinator at any time.                                                *)
(***************************************************************************)
EXTENDS Agents, TLC

VARIABLES
    links, cast, net,
    up,             \* the agents that are running
    side,           \* the nodes on one side of the partition; {} if there is none
    boot,           \* boot[n]: n's present run
    followers,      \* followers[n]: the boot and epoch that each follower last gave n
    stale,          \* stale[n]: n's followers have outgrown its view
    invitations     \* every invitation sent, any of which may arrive at any time

Above == INSTANCE Async

faults == <<up, side, boot>>
membership == <<followers, stale, invitations>>
vars == <<agents, links, cast, net, faults, membership>>

Nobody == [n \in {} |-> None]

\* An id also names the coordinator's run, since epochs start afresh in each.
ViewOf(coordinator, run, epoch, tree) ==
    [id |-> [coordinator |-> coordinator, boot |-> run, epoch |-> epoch], tree |-> tree]

Coordinator(n) == view[n].id.coordinator

Epoch(n) == view[n].id.epoch

TypeOK ==
    /\ Above!TypeOK
    /\ up \subseteq Node /\ side \subseteq Node /\ boot \in [Node -> Nat] /\ stale \in [Node -> BOOLEAN]
    /\ \A n \in Node : Coordinator(n) = Min(Members(view[n])) /\ \A f \in DOMAIN followers[n] : f > n

\* The agents start in the views that view gives them: their own, or one already formed.
Init ==
    /\ Above!Init
    /\ up = Node /\ side = {} /\ boot = [n \in Node |-> 1]
    /\ followers = [n \in Node |-> IF Coordinator(n) # n THEN Nobody
                                   ELSE [f \in Members(view[n]) \ {n} |-> [boot |-> 1, epoch |-> Epoch(n)]]]
    /\ stale = [n \in Node |-> FALSE]
    /\ invitations = {}

-----------------------------------------------------------------------------
SameSide(a, b) == (a \in side) = (b \in side)

\* A message outlives its sender, but does not cross the partition.
Arrives(m) == m.to \in up /\ SameSide(m.from, m.to)

\* A running agent takes a step of the rung above.
Run(n, step) == n \in up /\ step /\ UNCHANGED <<faults, membership>>

Receive(m) == Arrives(m) /\ Run(m.to, Above!Receive(m))

Drop(m) == Above!Drop(m) /\ UNCHANGED <<faults, membership>>

\* Coordinator c takes a Join that n sent in some run, from view v.  Within a run, the highest epoch counts.
Hear(c, n, run, v) ==
    /\ c \in up /\ SameSide(n, c) /\ c < n /\ Coordinator(c) = c
    /\ LET sameRun == n \in DOMAIN followers[c] /\ followers[c][n].boot = run
           epoch   == IF sameRun THEN Max({followers[c][n].epoch, v.id.epoch}) ELSE v.id.epoch
       IN  /\ stale' = [stale EXCEPT ![c] = @ \/ ~sameRun \/ (v # view[c] /\ v.id.epoch >= Epoch(c))]
           /\ followers' = [followers EXCEPT ![c] = (n :> [boot |-> run, epoch |-> epoch]) @@ @]
    /\ UNCHANGED <<agents, links, cast, net, faults, invitations>>

\* A Join that is sent and taken in one step.  What it says may be out of date by the next Form.
Join(n, c) == n \in up /\ Hear(c, n, boot[n], view[n])

\* A coordinator gives some followers up ahead of its next Form.  They may be none: one came and went.
Expire(c, gone) ==
    /\ c \in up /\ Coordinator(c) = c /\ gone \subseteq DOMAIN followers[c]
    /\ followers' = [followers EXCEPT ![c] = [f \in DOMAIN @ \ gone |-> @[f]]]
    /\ stale' = [stale EXCEPT ![c] = TRUE]
    /\ UNCHANGED <<agents, links, cast, net, faults, invitations>>

\* A coordinator may be wrong about its followers: a Join comes late, even from a run that is over, or a lease runs out.
Mislead(c) ==
    \/ \E e \in entered : \E run \in 1..boot[e[1]] : Hear(c, e[1], run, e[2])
    \/ \E gone \in SUBSET Node : Expire(c, gone)

\* The tree spans n and the followers that it keeps.  Step takes n into the new view.
Lead(n, tree, Step(_)) ==
    /\ n \in up /\ n \in DOMAIN tree /\ DOMAIN tree \ {n} \subseteq DOMAIN followers[n]
    /\ LET kept == [f \in DOMAIN tree \ {n} |-> followers[n][f]]
           next == ViewOf(n, boot[n], Max({Epoch(n)} \cup {kept[f].epoch : f \in DOMAIN kept}) + 1, tree)
       IN  /\ Step(next)
           /\ followers' = [followers EXCEPT ![n] = kept]
           /\ invitations' = invitations \cup
                {[from |-> n, to |-> f, boot |-> kept[f].boot, view |-> next] : f \in DOMAIN kept}
    /\ stale' = [stale EXCEPT ![n] = FALSE]
    /\ UNCHANGED faults

Form(n, tree) == Lead(n, tree, LAMBDA next : Above!Move(n, next))

\* A follower has no followers, so it leaves for a view of its own, and joins again.
Acknowledge(n, slots, tree) == Lead(n, tree, LAMBDA next : Above!Resume(n, slots, next))

Dismiss(n) == followers' = [followers EXCEPT ![n] = Nobody] /\ stale' = [stale EXCEPT ![n] = FALSE]

Acceptable(i) ==
    /\ i.boot = boot[i.to] \/ "boot" \in Unrepaired
    /\ i.view.id.epoch > Epoch(i.to)

Install(i) ==
    /\ Arrives(i) /\ Acceptable(i) /\ i.from <= Coordinator(i.to)
    /\ Above!Move(i.to, i.view)
    /\ Dismiss(i.to)
    /\ UNCHANGED <<faults, invitations>>

\* A crashed agent takes no step, so its memory can be wiped when it restarts.
Crash(n) == n \in up /\ up' = up \ {n} /\ UNCHANGED <<agents, links, cast, net, side, boot, membership>>

Restart(n, journal) ==
    /\ n \notin up /\ up' = up \cup {n}
    /\ boot' = [boot EXCEPT ![n] = @ + 1]
    /\ Above!Reboot(n, ViewOf(n, boot[n] + 1, 1, n :> None), journal)
    /\ Dismiss(n)
    /\ UNCHANGED <<side, invitations>>

Partition(nodes) == side' = nodes /\ UNCHANGED <<agents, links, cast, net, up, boot, membership>>

Heal == Partition({})

\* Form may pick any tree, which TLC can check but not enumerate.
Next ==
    \/ \E n \in Node :
        \/ \E value \in Value : Run(n, Above!Propose(n, value))
        \/ \E decision \in Decisions : Run(n, Above!Decide(n, decision))
        \/ \E values \in SUBSET Value : Run(n, Above!Lose(n, values))
        \/ \E task \in Openings : Run(n, Above!Take(n, task))
        \/ Run(n, Above!Begin(n) \/ Above!Report(n) \/ Above!Resend(n))
        \/ \E resurvey \in BOOLEAN : Run(n, Above!Conclude(n, resurvey))
        \/ Form(n, view'[n].tree) \/ \E c \in Node : Join(n, c)
        \/ \E slots \in SUBSET Slot : Acknowledge(n, slots, view'[n].tree)
        \/ Crash(n) \/ \E journal \in BOOLEAN : Restart(n, journal)
    \/ \E m \in net : Receive(m) \/ Drop(m)
    \/ \E i \in invitations : Install(i)
    \/ Heal \/ \E nodes \in SUBSET Node : Partition(nodes)

Spec == Init /\ [][Next \/ \E c \in Node : Mislead(c)]_vars

-----------------------------------------------------------------------------
RefinesAsync == Above!Spec

\* The running agents that n can reach, itself among them.
Peers(n) == {p \in up : SameSide(n, p)}

\* The agents that can reach each other are in one view, and it has done its work.
Gathered == \A n \in up : Members(view[n]) = Peers(n) /\ view[n] \in Calm /\ AtRest(view[n])
=============================================================================
