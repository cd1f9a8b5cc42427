------------------------------ MODULE Meetings ------------------------------
(***************************************************************************)
(* An agent that starts without its record does not know that it had one.  *)
(* It shows a new record ID, and an agent whose journal has the old one    *)
(* takes the gap on itself.  This is records.go in the Go package view.    *)
(*                                                                         *)
(* When some members form a view, a follower meets only the coordinator,   *)
(* and tells it of the other records that it remembers.  Once the whole    *)
(* roster has been in a view, it leaves those to the coordinator.          *)
(***************************************************************************)
EXTENDS FiniteSets, Naturals

CONSTANTS
    Node,       \* numbers: the lowest in a view coordinates it
    Unrepaired  \* the repairs and assumptions to leave out, by name: {} is our protocol

VARIABLES
    ids,        \* ids[n]: the ID of n's record
    met         \* met[n][m]: the ID of m's record, as n's journal remembers it, or 0

Has(repair) == repair \notin Unrepaired

Lowest(numbers) == CHOOSE n \in numbers : \A m \in numbers : n <= m

Strangers == [m \in Node |-> 0]

Unmet == ids = [n \in Node |-> 1] /\ met = [n \in Node |-> Strangers]

\* The IDs under which the coordinator hears of m's record.
Heard(members, m) ==
    LET tellers == IF Has("hearsay") THEN members ELSE {Lowest(members)}
    IN  ({met[n][m] : n \in tellers} \cup IF m \in members THEN {ids[m]} ELSE {}) \ {0}

Notices(members, n) ==
    LET first == Lowest(members)
    IN  IF n = first THEN \E m \in Node \ {n} : Cardinality(Heard(members, m)) > 1
        ELSE n \in members /\ met[n][first] \notin {0, ids[first]}

Meet(members, whole) ==
    LET first   == Lowest(members)
        Kept(m) == CASE m = first -> 0
                     [] m \in members \ {first} -> ids[m]
                     [] OTHER -> IF met[first][m] # 0 \/ Heard(members, m) = {} THEN met[first][m] ELSE Lowest(Heard(members, m))
    IN  /\ met' = [n \in Node |-> IF n \notin members THEN met[n]
                                  ELSE IF n = first THEN [m \in Node |-> Kept(m)]
                                  ELSE [(IF whole THEN Strangers ELSE met[n]) EXCEPT ![first] = ids[first]]]
        /\ UNCHANGED ids

\* Some agents start on new records.
Replace(nodes) ==
    /\ ids' = [n \in Node |-> IF n \in nodes THEN ids[n] + 1 ELSE ids[n]]
    /\ met' = [n \in Node |-> IF n \in nodes THEN Strangers ELSE met[n]]

IsRemembered(n, others) == \E m \in others : met[m][n] = ids[n]
=============================================================================
