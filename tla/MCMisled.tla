------------------------------ MODULE MCMisled ------------------------------
(***************************************************************************)
(* MCFaults.tla, with coordinators that are misled a few times: by a Join  *)
(* that comes late, or by a lease that runs out.  Recorded runs have both. *)
(* No round is run, since all that is at stake is which views are entered. *)
(***************************************************************************)
EXTENDS MCFaults

CONSTANT MaxMistakes

VARIABLE mistakes

Views == (\E n \in up : Gather(n)) \/ \E i \in invitations : Install(i)

MisledNext ==
    \/ ((Views /\ UNCHANGED budget) \/ Fail \/ Recover) /\ UNCHANGED mistakes
    \/ mistakes < MaxMistakes /\ mistakes' = mistakes + 1 /\ UNCHANGED budget /\ \E c \in Node : Mislead(c)

MisledSpec == MCInit /\ mistakes = 0 /\ [][MisledNext]_<<mcVars, mistakes>>

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

\* A follower's later run had joined, and the coordinator then formed a view for its earlier one.
InvitesAnEndedRun ==
    \E early, late \in invitations : early.to = late.to /\ early.boot > late.boot /\ early.view.id.epoch < late.view.id.epoch

GivesUpALiveFollower == crashes = 0 /\ \E c \in Node : Coordinator(c) = c /\ Kept(c) # Members(view[c])
=============================================================================
