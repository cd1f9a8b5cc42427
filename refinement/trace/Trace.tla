-------------------------------- MODULE Trace --------------------------------
(***************************************************************************)
(* Follows recorded runs of the Go agents in Faults.tla.  Each step of a   *)
(* run names an action and its arguments.  The model takes that action, if *)
(* it can, and must then hold just what the agent held.  It keeps its own  *)
(* network, so an agent can take only a message that the model has sent.   *)
(* It is told of no partition, which could only forbid a delivery.         *)
(*                                                                         *)
(* The module Recorded is generated, and defines Runs.  TLC prints a line  *)
(* for each state that it reaches, and stops where the two differ.         *)
(***************************************************************************)
EXTENDS Faults, Recorded

VARIABLES
    run, step,
    joins       \* joins[n]: each <<boot, view>> that a Join from n can have told of so far

\* The view leaves out the network, which is large.  It keeps the rest, since TLC
\* works a set out only for a fingerprint, and otherwise anew at each use.
Position == <<run, step, agents, cast, faults, followers, stale>>

TraceInit ==
    /\ run \in DOMAIN Runs /\ step = 0
    /\ view = [n \in Node |-> ViewOf(n, 1, 1, n :> None)]
    /\ Init
    /\ joins = [n \in Node |-> {<<1, view[n]>>}]

Taken(s) == {m \in net : m.to = s.node /\ m.from = s.other /\ m.round = s.round}

\* The steps that Faults takes from the rung above.
Work(s) ==
    LET n == s.node IN
    CASE s.action = "Propose"    -> Above!Propose(n, s.value)
      [] s.action = "Decide"     -> s.decision \in Decisions /\ Above!Decide(n, s.decision)
      [] s.action = "Lose"       -> Above!Lose(n, s.values)
      [] s.action = "Take"       -> s.task \in Openings /\ Above!Take(n, s.task)
      [] s.action = "Begin"      -> Above!Begin(n)
      [] s.action = "Contribute" -> \E m \in Taken(s) : Above!Contribute(m)
      [] s.action = "Fold"       -> \E m \in Taken(s) : Above!Fold(m)
      [] s.action = "Repeat"     -> \E m \in Taken(s) : Above!Repeat(m)
      [] s.action = "Report"     -> Above!Report(n)
      [] s.action = "Resend"     -> Above!Resend(n)
      [] s.action = "Conclude"   -> Above!Conclude(n, s.resurvey)
      \* The model's views come with their trees certified.
      [] s.action = "Open"       -> UNCHANGED <<agents, links, cast, net>>

Do(s) ==
    LET n == s.node IN
    CASE s.action = "Join"        -> \E j \in joins[s.other] : j[1] = s.boot /\ j[2].id.epoch = s.epoch /\ Hear(n, s.other, j[1], j[2])
      [] s.action = "Expire"      -> Expire(n, s.gone)
      [] s.action = "Form"        -> Form(n, s.tree)
      [] s.action = "Acknowledge" -> Acknowledge(n, s.slots, s.tree)
      [] s.action = "Install"     -> \E i \in invitations : i.to = n /\ i.view.id = s.id /\ Install(i)
      [] s.action = "Crash"       -> Crash(n)
      [] s.action = "Restart"     -> Restart(n, s.journal)
      [] OTHER                    -> Run(n, Work(s))

-----------------------------------------------------------------------------
Held(n) ==
    [facts |-> facts[n], member |-> member[n], auditor |-> auditor[n], links |-> links[n], cast |-> cast[n],
     view |-> [id |-> view[n].id, members |-> Members(view[n])], followers |-> followers[n], stale |-> stale[n]]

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
    /\ LET s == Runs[run][step + 1]
           n == s.node
       IN  /\ Do(s)
           \* Faults has to earn MayEnter, here as it does in RefinesAsync.
           /\ IF view'[n] = view[n] THEN UNCHANGED joins
              ELSE MayEnter(n, view'[n]) /\ joins' = [joins EXCEPT ![n] = @ \cup {<<boot'[n], view'[n]>>}]
    /\ step' = step + 1 /\ UNCHANGED run
=============================================================================
