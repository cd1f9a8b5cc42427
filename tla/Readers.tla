------------------------------ MODULE Readers ------------------------------
(***************************************************************************)
(* Agents that each read one member of a stock server, such as etcd.  The  *)
(* roster cannot say which member that is, or of which cluster.  Two       *)
(* clusters hold different values at slot 1, and neither is at fault.      *)
(* Four rules keep their facts apart:                                      *)
(*                                                                         *)
(*   "binding"    An agent keeps to the cluster that it identified first.  *)
(*   "journal"    It remembers that for as long as it remembers the facts. *)
(*   "relink"     It drops its links when it binds.                        *)
(*   "handshake"  Two agents link only if they are bound alike, or both    *)
(*                not at all.                                              *)
(*                                                                         *)
(* Within one cluster, a Survey counts who reads each voter: census.go.    *)
(* The rounds are the ladder's business.  Here one step takes all of them. *)
(***************************************************************************)
EXTENDS FiniteSets, Naturals

CONSTANTS
    Node,
    Cluster,
    Member,     \* the servers' own IDs, which are numbers above 0
    Lists,      \* the sets of voters that a server may name; {} is "not known"
    Features,   \* which of "ail" and "restart" are explored
    Unrepaired  \* the rules that are switched off

VARIABLES
    bound,      \* bound[n]: the cluster that n is bound to
    reads,      \* reads[n]: the member that n has identified in this run, and its list of voters
    ailing,     \* ailing[n]: whether its health has a complaint
    facts,      \* facts[n]: the clusters whose value it holds
    linked,     \* linked[n]: the agents of its view
    says,       \* says[n]: its reasons to withhold "certified", once the rounds have come to rest
    alarm       \* whether an agent has reported a violation

vars == <<bound, reads, ailing, facts, linked, says, alarm>>

Unbound == ""
Nobody == [member |-> 0, voters |-> {}]
Pending == [n \in Node |-> {"pending"}]
Has(rule) == rule \notin Unrepaired

TypeOK ==
    /\ bound \in [Node -> Cluster \cup {Unbound}]
    /\ reads \in [Node -> [member : Member, voters : Lists] \cup {Nobody}]
    /\ ailing \in [Node -> BOOLEAN] /\ facts \in [Node -> SUBSET Cluster]
    /\ \A n \in Node : n \in linked[n] /\ \A m \in linked[n] : linked[m] = linked[n]
    /\ alarm \in BOOLEAN

Init ==
    /\ bound = [n \in Node |-> Unbound] /\ reads = [n \in Node |-> Nobody]
    /\ ailing = [n \in Node |-> FALSE] /\ facts = [n \in Node |-> {}]
    /\ linked = [n \in Node |-> {n}] /\ says = Pending /\ alarm = FALSE

-----------------------------------------------------------------------------
\* The census.  A seat is a place in the sorted list of voters, and a list stands for its own fingerprint.
Seat(r) == IF r.member \in r.voters THEN {Cardinality({v \in r.voters : v <= r.member})} ELSE {}

Answer(n) == [
    lists |-> {reads[n].voters} \ {{}}, once |-> Seat(reads[n]), twice |-> {},
    unplaced |-> IF facts[n] # {} /\ reads[n].voters = {} THEN 1 ELSE 0,
    ailing |-> IF ailing[n] THEN 1 ELSE 0]

Combine(a, b) == [
    lists |-> a.lists \cup b.lists, once |-> a.once \cup b.once,
    twice |-> a.twice \cup b.twice \cup (a.once \cap b.once),
    unplaced |-> a.unplaced + b.unplaced, ailing |-> a.ailing + b.ailing]

RECURSIVE Census(_)
Census(view) ==
    LET n == CHOOSE n \in view : TRUE
    IN  IF view = {n} THEN Answer(n) ELSE Combine(Answer(n), Census(view \ {n}))

Reasons(view) ==
    LET c == Census(view)
        absent == Cardinality(Node \ view)
        agreed == Cardinality(c.lists) = 1
        unread == Cardinality(UNION c.lists) - Cardinality(c.once)
        If(applies, reason) == IF applies THEN {reason} ELSE {}
    IN  UNION {
        If(absent > 0, "absent"), If(c.ailing > 0, "ailing"),
        If(Cardinality(c.lists) > 1, "disputed"),
        If(c.unplaced > 0 /\ c.ailing = 0, "unknown"),
        If(agreed /\ unread > absent + c.ailing + c.unplaced, "unread"),
        If(agreed /\ c.twice # {}, "shared")}

-----------------------------------------------------------------------------
\* Some agents leave their views, for one together.
Regroup(view) == linked' = [n \in Node |-> IF n \in view THEN view ELSE linked[n] \ view]

Unsettle == says' = Pending /\ UNCHANGED alarm

Identify(n, cluster, member, voters) ==
    /\ Has("binding") => bound[n] \in {Unbound, cluster}
    /\ bound' = [bound EXCEPT ![n] = cluster]
    /\ reads' = [reads EXCEPT ![n] = [member |-> member, voters |-> voters]]
    /\ IF bound[n] = Unbound /\ Has("relink") THEN Regroup({n}) ELSE UNCHANGED linked
    /\ Unsettle /\ UNCHANGED <<ailing, facts>>

\* An adapter reports only what it has read from a server that Identify accepted.
Decide(n) ==
    /\ reads[n] # Nobody /\ facts' = [facts EXCEPT ![n] = @ \cup {bound[n]}]
    /\ Unsettle /\ UNCHANGED <<bound, reads, ailing, linked>>

Ail(n) ==
    /\ "ail" \in Features /\ ailing' = [ailing EXCEPT ![n] = ~@]
    /\ Unsettle /\ UNCHANGED <<bound, reads, facts, linked>>

Restart(n) ==
    /\ "restart" \in Features /\ Regroup({n})
    /\ bound' = [bound EXCEPT ![n] = IF Has("journal") THEN @ ELSE Unbound]
    /\ reads' = [reads EXCEPT ![n] = Nobody] /\ ailing' = [ailing EXCEPT ![n] = FALSE]
    /\ Unsettle /\ UNCHANGED facts

\* Without "handshake" two clusters still refuse each other, but an agent that is not bound takes anyone.
Accepts(n, m) == bound[n] = bound[m] \/ (~Has("handshake") /\ Unbound \in {bound[n], bound[m]})

\* A view needs only that its coordinator has a link to each of the others.
Form(view) ==
    /\ \E n \in view : \A m \in view : Accepts(n, m)
    /\ Regroup(view) /\ Unsettle /\ UNCHANGED <<bound, reads, ailing, facts>>

Met(n) == UNION {facts[m] : m \in linked[n]}

Settle ==
    /\ says = Pending /\ says' = [n \in Node |-> Reasons(linked[n])]
    /\ alarm' = (alarm \/ \E n \in Node : Cardinality(Met(n)) > 1)
    /\ UNCHANGED <<bound, reads, ailing, facts, linked>>

Next ==
    \/ \E n \in Node, cluster \in Cluster, member \in Member, voters \in Lists : Identify(n, cluster, member, voters)
    \/ \E n \in Node : Decide(n) \/ Ail(n) \/ Restart(n)
    \/ \E view \in SUBSET Node \ {{}} : Form(view)
    \/ Settle

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
ClustersNeverMeet == ~alarm /\ \A n \in Node : Cardinality(Met(n)) <= 1

Knowers == {n \in Node : reads[n].voters # {}}

\* This is Judge in spec/readers, which knows nothing of seats.
Covered ==
    /\ Knowers # {}
    /\ \A n, m \in Node : bound[n] = bound[m]
    /\ \A n \in Node : ~ailing[n] /\ (facts[n] # {} => n \in Knowers)
    /\ \A n, m \in Knowers : reads[n].voters = reads[m].voters
    /\ \A n \in Knowers : \A voter \in reads[n].voters : Cardinality({m \in Knowers : reads[m].member = voter}) = 1

\* With no fact at all, the ladder's own reasons withhold the verdict.
MayCertify(n) == says[n] = {} /\ Met(n) # {}

CertifiedIsCovered == \A n \in Node : MayCertify(n) => Covered

NoNeedlessReason == \A n \in Node : Covered /\ says # Pending /\ linked[n] = Node => says[n] = {}

\* The states to reach.
AllSay(reasons) == \A n \in Node : says[n] = reasons
Certified == \A n \in Node : MayCertify(n) /\ Seat(reads[n]) # {}
CertifiedWithALearner == \E n \in Node : MayCertify(n) /\ Seat(reads[n]) = {}
OnlyUnread == AllSay({"unread"})
OnlyShared == AllSay({"shared"})
OnlyDisputed == AllSay({"disputed"})
OnlyUnknown == AllSay({"unknown"})
OnlyAiling == AllSay({"ailing"})
TwoClustersAtRest == says # Pending /\ UNION {facts[n] : n \in Node} = Cluster /\ \E n \in Node : linked[n] # {n}
BoundAfterRestart == \E n \in Node : reads[n] = Nobody /\ facts[n] # {} /\ linked[n] = Node
=============================================================================
