------------------------------- MODULE Clients -------------------------------
(***************************************************************************)
(* A node decides, answers a client and dies.  The paper accepts that the  *)
(* evidence dies with it.  There are two repairs, and either will do for   *)
(* one crash: a journal, or holding the answer until the slot is certified *)
(* for the whole roster.                                                   *)
(***************************************************************************)
EXTENDS MCFaults

VARIABLE answered   \* the pair that a client has been told, if any

Wait(n, slot) == member[n].certified >= slot \/ "wait" \in Unrepaired

Reply(n) ==
    /\ n \in up /\ answered = {}
    /\ \E pair \in Values(facts[n].log) : Wait(n, pair[1]) /\ answered' = {pair}
    /\ UNCHANGED mcVars

ClientSpec ==
    /\ MCInit /\ answered = {}
    /\ [][(MCNext /\ UNCHANGED answered) \/ \E n \in Node : Reply(n)]_<<mcVars, answered>>

ClientEssence == <<Essence, answered>>

\* Once all are together again, no node contradicts the client's answer unnoticed.
AnswerStands ==
    up = Node /\ side = {} /\ Gathered =>
        \A pair \in answered, n \in Node :
            (\E held \in facts[n].log : Conflict(pair, held)) => \E f \in member[n].findings : f.slot = pair[1]

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

\* The premise of AnswerStands, after a crash.
AnswerContradicted ==
    /\ Restarted /\ side = {} /\ Gathered
    /\ \E pair \in answered, n \in Node : \E held \in facts[n].log : Conflict(pair, held)
=============================================================================
