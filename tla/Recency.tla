------------------------------- MODULE Recency -------------------------------
(***************************************************************************)
(* Certifier.tla lets a certificate rest on any past moment of the other   *)
(* members' records, since it knows nothing of rounds.  This module names  *)
(* the moments: those at which the members answered the view's last round. *)
(* So a certificate allows for all that any member held when that round    *)
(* began.  No later moment would do, since a member may decide at once.    *)
(*                                                                         *)
(* The two variables only watch Sync.tla: they change none of its steps.   *)
(***************************************************************************)
EXTENDS MCSync

VARIABLES
    answering,  \* answering[id]: the moment of each answer so far, in that view's running round
    answered    \* answered[id]: the same for its last round, if that gave a certificate

recencyVars == <<mcVars, answering, answered>>

ViewID == 0..MaxViews

NoCut == [n \in {} |-> None]

Heard(id) == UNION {round.heard : round \in {round \in rounds : round.view = id}}

GivesCertificate(id) == \E n \in Node : view[n].id = id /\ auditor[n] # None /\ auditor[n].outcome.through > 0

Watch ==
    /\ answering' = [id \in ViewID |->
        [n \in Heard(id)' |-> IF n \in Heard(id) THEN answering[id][n] ELSE Moment(facts[n])]]
    /\ answered' = [id \in ViewID |->
        IF Heard(id) = {} \/ Heard(id)' # {} THEN answered[id]
        ELSE IF GivesCertificate(id)' THEN answering[id] ELSE NoCut]

RecencySpec ==
    /\ MCInit /\ answering = [id \in ViewID |-> NoCut] /\ answered = answering
    /\ [][MCNext /\ Watch]_recencyVars

-----------------------------------------------------------------------------
Recent(n, members, slot) ==
    LET cut == answered[view[n].id] IN DOMAIN cut = members /\ Supports(SeenBy(n, cut), slot)

\* A certificate rises only as far as the last round's answers, and the holder's present record, support.
CertificatesAreRecent ==
    [][\A n \in Node :
        /\ member'[n].through > member[n].through => Recent(n, Members(view[n]), member'[n].through)
        /\ member'[n].certified > member[n].certified => Recent(n, Node, member'[n].certified)]_recencyVars

-----------------------------------------------------------------------------
(* States that a configuration may have to reach: see "reaches" in expected/. *)

\* A member holds a certificate that the others' present records do not support: the cut matters.
CertificateOvertaken ==
    \E n \in Node : /\ member[n].through > 0 /\ DOMAIN answered[view[n].id] = Members(view[n])
                    /\ ~Supports([m \in Members(view[n]) |-> Moment(facts[m])], member[n].through)
=============================================================================
