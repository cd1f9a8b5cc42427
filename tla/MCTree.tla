------------------------------- MODULE MCTree -------------------------------
(***************************************************************************)
(* The tree check on good and damaged tuples: it certifies only trees,     *)
(* raises no alarm on a good one, and always ends in a verdict.            *)
(*                                                                         *)
(* Nodes are 1..N.  IDs are too, and one more that need not be carried.    *)
(***************************************************************************)
EXTENDS Tree, TLC

CONSTANTS
    Inputs,     \* the assignments of tuples to start from: one of the sets below
    Damages     \* how many fields of a good tree DamagedTrees may change

INSTANCE Shapes

N == Cardinality(Node)
ID == 1..N + 1

List(ids) == SelectSeq([i \in ID |-> i], LAMBDA i : i \in ids)

RECURSIVE Depth(_, _)
Depth(tree, n) == IF tree[n] = None THEN 0 ELSE 1 + Depth(tree, tree[n])

GoodTrees ==
    {[n \in Node |-> [id |-> n, members |-> List(Node), root |-> 1, parent |-> tree[n],
                      children |-> List({c \in Node : tree[c] = n}), distance |-> Depth(tree, n)]] :
        tree \in ShapesOver(Node)}

\* A list with one ID more, perhaps one that it already holds, or with one less.
DamagedLists(list) ==
    {SortSeq(Append(list, id), <) : id \in ID} \cup {List(Elements(list) \ {id}) : id \in ID}

DamagedTuples(t) ==
    UNION {{[t EXCEPT !.id = id], [t EXCEPT !.root = id], [t EXCEPT !.parent = id]} : id \in ID}
    \cup {[t EXCEPT !.parent = None]}
    \cup {[t EXCEPT !.members = list] : list \in DamagedLists(t.members)}
    \cup {[t EXCEPT !.children = list] : list \in DamagedLists(t.children)}
    \cup {[t EXCEPT !.distance = @ + step] : step \in {-1, 1}}

RECURSIVE Damage(_, _)
Damage(inputs, times) ==
    IF times = 0 THEN inputs
    ELSE Damage(UNION {{[all EXCEPT ![n] = t] : t \in DamagedTuples(all[n])} : all \in inputs, n \in Node},
                times - 1)

DamagedTrees == Damage(GoodTrees, Damages)

\* Faults that every tuple shares, so that no two neighbours disagree.
Conspiracies ==
    UNION {{[n \in Node |-> [all[n] EXCEPT !.root = id]] : id \in ID}
           \cup {[n \in Node |-> [all[n] EXCEPT !.distance = @ + 1]]}
           \cup {[n \in Node |-> [all[n] EXCEPT !.members = list]] : list \in DamagedLists(List(Node))}
           : all \in GoodTrees}

\* Every way to name parents, each of which lists just its children, with any distances:
\* cycles, forests and trees.
AnyParents ==
    {[n \in Node |-> [id |-> n, members |-> List(Node), root |-> IF up[n] = None THEN n ELSE 1,
                      parent |-> up[n], children |-> List({c \in Node : up[c] = n}),
                      distance |-> IF up[n] = None THEN 0 ELSE far[n]]] :
        up \in [Node -> Node \cup {None}], far \in [Node -> 1..N - 1]}

\* Good trees whose nodes are renamed in every way, so that IDs repeat.
AnyIDs ==
    {[n \in Node |-> [all[n] EXCEPT !.id = id[n], !.root = id[1],
                                    !.parent = IF @ = None THEN None ELSE id[@],
                                    !.children = SortSeq([i \in DOMAIN @ |-> id[@[i]]], <)]] :
        all \in GoodTrees, id \in [Node -> Node]}

\* Each node is a perfect tree by its own list.
Islands ==
    {[n \in Node |-> [id |-> n, members |-> <<n>>, root |-> n, parent |-> None, children |-> <<>>, distance |-> 0]]}

Everything == DamagedTrees \cup Conspiracies \cup AnyParents \cup AnyIDs \cup Islands

\* The network may take a message for an ID to any node that carries it.
Reachable(id) == LET carriers == {n \in Node : tuple[n].id = id} IN IF carriers = {} THEN {None} ELSE carriers

RECURSIVE Product(_, _)
Product(keys, choices) ==
    IF keys = {} THEN {<<>>}
    ELSE LET key == CHOOSE key \in keys : TRUE
         IN  {key :> choice @@ rest : choice \in choices[key], rest \in Product(keys \ {key}, choices)}

Wirings(n) == Product(Claims(tuple[n]), [claim \in Claims(tuple[n]) |-> Reachable(claim[1])])

Start == tuple \in Inputs /\ wire \in Product(Node, [n \in Node |-> Wirings(n)]) /\ Init

\* A message that is never taken is as good as lost, so safety can do without Drop.
Spec == Start /\ [][Next]_vars

LossySpec == Start /\ [][Next \/ Drop]_vars /\ WF_vars(Next)

-----------------------------------------------------------------------------
(***************************************************************************)
(* What the tuples should be, said from above and not edge by edge.        *)
(***************************************************************************)
UniqueIDs == \A a, b \in Node : tuple[a].id = tuple[b].id => a = b

RECURSIVE Ancestor(_, _, _)
Ancestor(up, n, steps) == IF steps = 0 \/ n = None THEN n ELSE Ancestor(up, up[n], steps - 1)

\* The tuples describe the tree in which up[n] is the parent of n.
Describe(up) ==
    \E root \in Node :
        /\ up[root] = None /\ tuple[root].parent = None
        /\ Distinct(tuple[root].members) /\ Len(tuple[root].members) = N
        /\ \A n \in Node : LET t == tuple[n] IN
            /\ t.members = tuple[root].members /\ t.id \in Elements(t.members)
            /\ t.root = tuple[root].id
            /\ t.distance >= 0 /\ Ancestor(up, n, t.distance) = root
            /\ t.children = SortSeq([i \in DOMAIN List({c \in Node : up[c] = n}) |->
                                        tuple[List({c \in Node : up[c] = n})[i]].id], <)

WiredTree == Describe([n \in Node |-> IF tuple[n].parent = None THEN None ELSE wire[n][<<tuple[n].parent, TRUE>>]])

\* With unique IDs there is only one wiring, and this is spec.JudgeTree.
Good == UniqueIDs /\ WiredTree

Some(p) == \E n \in Node : phase[n] = p
AllCertified == \A n \in Node : phase[n] = "certified"
Verdict == AllCertified \/ Some("broken")

\* A certified tree may still repeat an ID.  SetEquality starts from what WiredTree gives.
Sound == Some("certified") => WiredTree /\ ~Some("broken")

Complete == Some("broken") => ~Good

\* Without Drop every step adds to the state, so a run that cannot get stuck ends in a verdict.
NeverStuck == Verdict \/ ENABLED <<Next>>_vars

Terminates == <>[][~Drop]_vars => <>Verdict

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

Alarm == Some("broken")

\* A forest passes every local check, and the count raises the alarm.
Miscounted == \E n \in Node : phase[n] = "broken" /\ cast[n].round = 1 /\ cast[n].phase = "idle"

\* This is why the check of IDs is needed.
CertifiedWithDuplicate == AllCertified /\ ~UniqueIDs
=============================================================================
