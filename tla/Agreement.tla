------------------------------ MODULE Agreement ------------------------------
(***************************************************************************)
(* The paper's Algorithm 2: do the nodes agree on one slot?  It is one     *)
(* round of the convergecast over witnesses, on any tree, while some nodes *)
(* have not decided.                                                       *)
(***************************************************************************)
EXTENDS Shapes, Witness

CONSTANTS Node, Value, Unrepaired

Witnesses == {NoWitness, Mixed} \cup {WitnessOf(v) : v \in Value}

ASSUME IsCommutativeMonoid ==
    \A a, b, c \in Witnesses :
        /\ Merge(a, NoWitness) = a
        /\ Merge(a, b) = Merge(b, a)
        /\ Merge(a, Merge(b, c)) = Merge(Merge(a, b), c)

\* In the paper a node forwards its own decision, so one that has none forwards
\* nothing.  An error that was signalled further down still counts.
Combine(own, child) ==
    IF "witness" \in Unrepaired /\ own = NoWitness /\ ~child.mixed THEN own ELSE Merge(own, child)

VARIABLES
    links, cast, net,
    decision,   \* decision[n]: what n decided, or None
    verdict

vars == <<links, cast, net, decision, verdict>>

Cast == INSTANCE Convergecast

TypeOK ==
    /\ Cast!TypeOK
    /\ \A n \in Node : cast[n].round > 0 => cast[n].summary \in Witnesses
    /\ verdict \in {"pending", "certified", "violation"}

Init ==
    /\ \E tree \in ShapesOver(Node) : Cast!Init(LAMBDA n : Cast!LinksIn(1, tree, n))
    /\ decision \in [Node -> Value \cup {None}]
    /\ verdict = "pending"

Answer(n) == IF decision[n] = None THEN NoWitness ELSE WitnessOf(decision[n])

Begin(n) == verdict = "pending" /\ Cast!Begin(n, "scan", Answer(n)) /\ UNCHANGED <<decision, verdict>>

Contribute(m) == Cast!Contribute(m, Answer(m.to)) /\ UNCHANGED <<decision, verdict>>

Relay(n) == Cast!Relay(n) /\ UNCHANGED <<decision, verdict>>

Conclude(n) ==
    /\ Cast!Conclude(n)
    /\ verdict' = IF cast[n].summary.mixed THEN "violation" ELSE "certified"
    /\ UNCHANGED decision

Next == (\E n \in Node : Begin(n) \/ Relay(n) \/ Conclude(n)) \/ \E m \in net : Contribute(m)

Spec == Init /\ [][Next]_vars /\ WF_vars(Next)

-----------------------------------------------------------------------------
Disagreement == Cardinality({decision[n] : n \in Node} \ {None}) > 1

Sound == verdict = "certified" => ~Disagreement

Complete == verdict = "violation" => Disagreement

Terminates == <>(verdict # "pending")

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

Certified == verdict = "certified" /\ \A n \in Node : decision[n] # None

\* The case that the paper misses: the root has no decision of its own to compare with.
AlarmAtUndecidedRoot == verdict = "violation" /\ \E n \in Node : Cast!IsRoot(n) /\ decision[n] = None
=============================================================================
