------------------------------- MODULE Traffic -------------------------------
(***************************************************************************)
(* Lets TLC treat two states as one if they differ only in what is spent:  *)
(* round numbers, and the messages and summaries of rounds that are over.  *)
(* Without this, each order of past rounds would count as another state.   *)
(*                                                                         *)
(* Spent messages stay in the state that TLC keeps, and it still tries to  *)
(* deliver them.  That they can do nothing is checked, with no such help,  *)
(* by MCConvergecast.tla.                                                  *)
(***************************************************************************)
EXTENDS Agents

Awaits(links, cast, parent, child, id, round) ==
    links[parent].view = id /\ cast[parent].round = round /\ child \in cast[parent].awaited

\* Its receiver has yet to answer this query, and still may.
Unanswered(links, cast, m) ==
    IF links[m.to].view = m.view THEN m.round > cast[m.to].round
                                 ELSE \A e \in entered : e[1] = m.to => e[2].id # m.view

Live(links, cast, net) ==
    {m \in net : IF m.up THEN Awaits(links, cast, m.to, m.from, m.view, m.round)
                         ELSE Awaits(links, cast, m.from, m.to, m.view, m.round) \/ Unanswered(links, cast, m)}

Busy(links, cast, n) ==
    \/ cast[n].phase = "collecting"
    \/ cast[n].phase = "reported" /\ Awaits(links, cast, links[n].parent, n, links[n].view, cast[n].round)

\* The live queries need no contents here: rounds has them.
Unspent(links, cast, net) ==
    <<[n \in Node |-> IF Busy(links, cast, n) THEN <<cast[n].phase, cast[n].summary, cast[n].awaited>> ELSE <<>>],
      {<<m.view, m.from, m.to, m.summary>> : m \in Live(links, cast, net)}>>
=============================================================================
