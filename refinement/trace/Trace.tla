-------------------------------- MODULE Trace --------------------------------
(***************************************************************************)
(* Follows recorded runs of the Go agents in Async.tla.  Each step of a    *)
(* run names an action and its arguments.  The model takes that action, if *)
(* it can, and must then hold just what the agent held.  It keeps its own  *)
(* network, so an agent can take only a message that the model has sent.   *)
(*                                                                         *)
(* The module Recorded is generated, and defines Runs.  TLC prints a line  *)
(* for each state that it reaches, and stops where the two differ.         *)
(***************************************************************************)
EXTENDS Async, Recorded, TLC

VARIABLES run, step

\* The view leaves out the network, which is large.  It keeps the rest, since TLC
\* works a set out only for a fingerprint, and otherwise anew at each use.
Position == <<run, step, agents, cast>>

TraceInit ==
    /\ run \in DOMAIN Runs /\ step = 0
    /\ view = [n \in Node |-> [id |-> n, tree |-> n :> None]]
    /\ Init

Taken(s) == {m \in net : m.to = s.node /\ m.from = s.other /\ m.round = s.round}

Do(s) ==
    LET n == s.node IN
    CASE s.action = "Propose"     -> Propose(n, s.value)
      [] s.action = "Decide"      -> s.decision \in Decisions /\ Decide(n, s.decision)
      [] s.action = "Lose"        -> Lose(n, s.values)
      [] s.action = "Take"        -> s.task \in Openings /\ Take(n, s.task)
      [] s.action = "Begin"       -> Begin(n)
      [] s.action = "Contribute"  -> \E m \in Taken(s) : Contribute(m)
      [] s.action = "Fold"        -> \E m \in Taken(s) : Fold(m)
      [] s.action = "Repeat"      -> \E m \in Taken(s) : Repeat(m)
      [] s.action = "Report"      -> Report(n)
      [] s.action = "Resend"      -> Resend(n)
      [] s.action = "Conclude"    -> Conclude(n, s.resurvey)
      [] s.action = "Install"     -> Install(n, s.view)
      [] s.action = "Acknowledge" -> Acknowledge(n, s.slots, s.view)
      [] s.action = "Restart"     -> Restart(n, s.view, s.journal)
      \* The model's views come with their trees certified.
      [] s.action = "Open"        -> UNCHANGED vars

-----------------------------------------------------------------------------
Held(n) ==
    [facts |-> facts[n], members |-> Members(view[n]), member |-> member[n],
     auditor |-> auditor[n], links |-> links[n], cast |-> cast[n]]

\* The model's value of each variable that is not what the agent held after this step.
Differing ==
    IF step = 0 THEN <<>>
    ELSE LET s == Runs[run][step]
         IN  [name \in {name \in DOMAIN s.state : s.state[name] # Held(s.node)[name]} |-> Held(s.node)[name]]

Unless(holds, name) == IF holds THEN {} ELSE {name}

\* The promises take most of TLC's time, so they wait for a round to end, or the run.
Broken ==
    IF step = 0 \/ (Runs[run][step].action # "Conclude" /\ step < Len(Runs[run])) THEN {}
    ELSE UNION {Unless(TypeOK, "TypeOK"), Unless(DirtyOrOnAgenda, "DirtyOrOnAgenda"), Unless(Sound, "Sound"),
                Unless(FullyCertified, "FullyCertified"),
                Unless(Proved(UNION {member[n].findings : n \in Node}), "Proved")}

\* This is checked as an invariant, which has TLC evaluate it once in each state.
Printed == PrintT(ToString([run |-> run, step |-> step, differing |-> Differing, broken |-> Broken]))

TraceNext ==
    /\ Differing = <<>> /\ step < Len(Runs[run])
    /\ Do(Runs[run][step + 1])
    /\ step' = step + 1 /\ UNCHANGED run
=============================================================================
