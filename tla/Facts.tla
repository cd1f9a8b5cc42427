-------------------------------- MODULE Facts --------------------------------
(***************************************************************************)
(* What the nodes report, and what follows from it.  The nodes are the     *)
(* system under test: they may report anything, in any order.              *)
(***************************************************************************)
EXTENDS Claims

VARIABLES
    facts,      \* facts[n]: what n's agent has on record
    history     \* what has happened, whether or not any agent remembers: no agent reads it

Blank == [log |-> {}, internal |-> {}, proposed |-> {}, lost |-> FALSE]

Moment(record) == [log |-> record.log, lost |-> record.lost]

FactsTypeOK ==
    facts \in [Node -> [log : SUBSET (Slot \X (Value \cup {Empty})), internal : SUBSET (Slot \X Value),
                        proposed : SUBSET Value, lost : BOOLEAN]]

FactsInit ==
    /\ facts = [n \in Node |-> Blank]
    /\ history = [
        moments  |-> [n \in Node |-> {Moment(Blank)}],  \* each state that n's record has been in
        founded  |-> {},    \* the pairs whose value was proposed, or that were marked internal
        invented |-> {},    \* the pairs that were decided while they were not founded
        acknowledged |-> {}]    \* the slots that an operator has acknowledged, at any agent

-----------------------------------------------------------------------------
Record(n, record, founded, decided) ==
    /\ facts' = [facts EXCEPT ![n] = record]
    /\ history' = [history EXCEPT !.moments[n] = @ \cup {Moment(record)},
                                  !.founded    = @ \cup founded,
                                  !.invented   = @ \cup (decided \ (history.founded \cup founded))]

RecordProposal(n, value) ==
    Record(n, [facts[n] EXCEPT !.proposed = @ \cup {value}], Slot \X {value}, {})

\* A decision is [slot, value, prev, internal].
Decisions == {d \in [slot : Slot, value : Value, prev : Slot \cup {0, None}, internal : BOOLEAN] :
                d.prev = None \/ d.prev < d.slot}

RecordDecision(n, d) ==
    LET pair   == {<<d.slot, d.value>>}
        marked == IF d.internal THEN pair ELSE {}
    IN  Record(n, [facts[n] EXCEPT !.log = @ \cup pair \cup (Gap(d.slot, d.prev) \X {Empty}),
                                   !.internal = @ \cup marked], marked, pair)

\* These values were proposed, but the record says only that something was dropped.
RecordLoss(n, values) == Record(n, [facts[n] EXCEPT !.lost = TRUE], Slot \X values, {})

RecordAcknowledgement(slots) == history' = [history EXCEPT !.acknowledged = @ \cup slots] /\ UNCHANGED facts

\* A restart without a journal.
Forget(n) == Record(n, [Blank EXCEPT !.lost = TRUE], {}, {})

-----------------------------------------------------------------------------
Said(members) == UNION {Statements(n, facts[n].log) : n \in members}

\* The members' decisions for which no member has a proposal or a mark on record.
Unexplained(members) ==
    {s \in Said(members) :
        /\ CheckValidity /\ s.claim # Empty
        /\ \A n \in members : s.claim \notin facts[n].proposed /\ <<s.slot, s.claim>> \notin facts[n].internal}

\* The findings that the members' present facts call for.
Violations(members) ==
    LET said == Said(members)
    IN  Mark("agreement", Disputed(said)) \cup Mark("irrevocability", Revoked(said)) \cup
        IF members = Node /\ \A n \in Node : ~facts[n].lost THEN Mark("validity", Unexplained(Node)) ELSE {}

\* Each statement was made, and together they show each violation that they are marked with.
Proved(findings) ==
    LET Of(kind) == {f \in findings : f.kind = kind}
    IN  /\ \A f \in findings : \E moment \in history.moments[f.node] : <<f.slot, f.claim>> \in moment.log
        /\ Disputed(Of("agreement")) = Of("agreement")
        /\ Revoked(Of("irrevocability")) = Of("irrevocability")
        /\ \A f \in Of("validity") : <<f.slot, f.claim>> \in history.invented

(***************************************************************************)
(* No agent can see all records at one instant, so a certificate speaks of *)
(* a cut: one moment of each member's.  In it every member has reached the *)
(* slot, and all that they hold up to there is free of violations, but for *)
(* the slots that an operator has acknowledged.                            *)
(***************************************************************************)
Supports(cut, slot) ==
    LET members == DOMAIN cut
        held    == Within(UNION {cut[n].log : n \in members}, (1..slot) \ history.acknowledged)
    IN  /\ \A n \in members : High(cut[n].log) >= slot
        /\ Torn(held) = {}
        /\ (CheckValidity /\ members = Node /\ \A n \in Node : ~cut[n].lost) => Values(held) \subseteq history.founded

\* An agent does see its own record, so its own moment is always the present.
SeenBy(holder, cut) == [n \in DOMAIN cut \cup {holder} |-> IF n = holder THEN Moment(facts[n]) ELSE cut[n]]

\* Which moments of the others count is a matter of rounds: Recency.tla names them.
Supported(holder, members, slot) ==
    LET others == members \ {holder}
    IN  /\ holder \in members
        /\ \E cut \in [others -> UNION {history.moments[n] : n \in others}] :
            (\A n \in others : cut[n] \in history.moments[n]) /\ Supports(SeenBy(holder, cut), slot)
=============================================================================
