------------------------------- MODULE Claims -------------------------------
(***************************************************************************)
(* The words that every rung of the ladder uses.                           *)
(*                                                                         *)
(* A node's log is a set of pairs <<slot, claim>>, where a claim is a      *)
(* value or Empty.  A slot with no pair is unknown, and one with two is    *)
(* torn.  Slots count from 1, and 0 stands for no slot.                    *)
(***************************************************************************)
EXTENDS FiniteSets, Naturals

CONSTANTS
    Node,           \* the roster
    Slot,           \* 1..k for some k
    Value,
    Empty,
    None,
    CheckValidity   \* whether values need a proposal

Max(numbers) == IF numbers = {} THEN 0 ELSE CHOOSE n \in numbers : \A m \in numbers : m <= n
Min(numbers) == IF numbers = {} THEN 0 ELSE CHOOSE n \in numbers : \A m \in numbers : m >= n

SlotsOf(log) == {pair[1] : pair \in log}

Within(log, slots) == {pair \in log : pair[1] \in slots}

Values(log) == {pair \in log : pair[2] # Empty}

High(log) == Max(SlotsOf(log))

\* The highest slot below limit that holds a value.
Below(log, limit) == Max({slot \in SlotsOf(Values(log)) : slot < limit})

Hull(slots) == IF slots = {} THEN {} ELSE Min(slots)..Max(slots)

Extent(log) == Hull(SlotsOf(log))

Conflict(a, b) == a[1] = b[1] /\ a[2] # b[2]

Torn(log) == SlotsOf({a \in log : \E b \in log : Conflict(a, b)})

\* The slots that a decision claims to be empty.
Gap(slot, prev) == IF prev = None THEN {} ELSE prev + 1..slot - 1

-----------------------------------------------------------------------------
(***************************************************************************)
(* A statement is one node's claim about one slot.  A set of findings is   *)
(* kept flat, as statements each marked with the kind of violation that it *)
(* is evidence of, so that findings merge by union.                        *)
(***************************************************************************)
Statements(n, log) == {[node |-> n, slot |-> pair[1], claim |-> pair[2]] : pair \in log}

Mark(kind, statements) ==
    {[kind |-> kind, node |-> s.node, slot |-> s.slot, claim |-> s.claim] : s \in statements}

\* The statements that their own node contradicts.
Revoked(statements) ==
    {a \in statements : \E b \in statements : a.slot = b.slot /\ a.node = b.node /\ a.claim # b.claim}

\* Every statement about a slot at which two nodes differ.
Disputed(statements) ==
    LET slots == {a.slot : a \in {a \in statements :
                    \E b \in statements : a.slot = b.slot /\ a.node # b.node /\ a.claim # b.claim}}
    IN  {s \in statements : s.slot \in slots}

Outside(findings, slots) == {f \in findings : f.slot \notin slots}

\* The lowest slot with a finding.
First(findings) == Min({f.slot : f \in findings})
=============================================================================
