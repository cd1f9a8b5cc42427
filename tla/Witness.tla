------------------------------- MODULE Witness -------------------------------
(***************************************************************************)
(* The monoid that checks agreement.  A witness is none, one digest, or    *)
(* mixed: the set of the digests seen, until there is more than one.       *)
(***************************************************************************)
EXTENDS FiniteSets, Naturals

NoWitness == [mixed |-> FALSE, digests |-> {}]

WitnessOf(digest) == [mixed |-> FALSE, digests |-> {digest}]

Mixed == [mixed |-> TRUE, digests |-> {}]

Merge(a, b) ==
    LET digests == a.digests \cup b.digests
    IN  IF a.mixed \/ b.mixed \/ Cardinality(digests) > 1 THEN Mixed
                                                          ELSE [mixed |-> FALSE, digests |-> digests]
=============================================================================
