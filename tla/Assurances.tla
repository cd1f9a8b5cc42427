----------------------------- MODULE Assurances -----------------------------
(***************************************************************************)
(* The properties of Service.tla.  They take the truth from the history,   *)
(* by the definitions of spec/clients.go: pairs of facts, with no minimum, *)
(* page or essence.                                                        *)
(***************************************************************************)
EXTENDS Service

-----------------------------------------------------------------------------
(* The truth, among the facts of some nodes. *)

ServedBy(nodes) == {o \in history.served : o.node \in nodes}

\* One operation ended before another started, and their positions are in the wrong order.
Inverts(earlier, later) ==
    /\ OwnClocks => earlier.node = later.node
    /\ earlier.end # 0 /\ later.start > earlier.end + Skew
    /\ earlier.slot > later.slot \/ (earlier.slot = later.slot /\ ~IsRead(later))

\* The pairs <<earlier, later>>, of which the later is no retry of one of some attempts.
StalePairs(operations, attempts) ==
    {pair \in operations \X operations : Inverts(pair[1], pair[2]) /\ ~\E attempt \in attempts : Excuses(attempt, pair[2])}

ToldAt(nodes, slot) == {ack.value : ack \in Acks(At(ServedBy(nodes), slot))}

HeldAt(nodes, slot) == {d[3] : d \in {d \in history.decided : d[1] \in nodes /\ d[2] = slot}}

IsLost(nodes, slot) == \E told \in ToldAt(nodes, slot) : (ToldAt(nodes, slot) \cup HeldAt(nodes, slot)) # {told}

IsUnheld(nodes, slot) == ToldAt(nodes, slot) # {} /\ HeldAt(nodes, slot) = {}

IsContested(nodes, term) == Cardinality({n \in nodes : <<n, term>> \in history.led}) > 1

\* The view's members have as many rejects of a value as proposals, and have evicted none of those.
HasFailed(v, value) ==
    LET Total(Count(_)) == Cardinality(UNION {{n} \X (1..Count(member[n].attempts[value])) : n \in Members(v)})
    IN  /\ \A n \in Members(v) : ~member[n].attempts[value].faded
        /\ Total(LAMBDA own : own.proposals) \in 1..Total(LAMBDA own : own.paired + own.stray)

FailedAt(v, slot) == IF CheckValidity THEN {value \in HeldAt(Members(v), slot) \ {Empty} : HasFailed(v, value)} ELSE {}

-----------------------------------------------------------------------------
(* No alarm is false. *)

\* An ack that was dropped still makes a retry of a later one, but one that came after the grace does not.
\* Nor does a proposal that came then save its value.
IsTrue(kind, slot) ==
    CASE kind = "stale"      -> \E pair \in StalePairs(history.served, (history.served \cup history.dropped) \ history.tardy) : pair[2].slot = slot
      [] kind = "durability" -> IsLost(Node, slot)
      [] kind = "leadership" -> IsContested(Node, slot)
      [] kind = "rejected"   -> HeldAt(Node, slot) \cap history.failed # {}
      [] OTHER               -> TRUE

NoFalseAlarm == \A n \in Node : \A alarm \in member[n].findings.alarms : IsTrue(alarm[1], alarm[2])

-----------------------------------------------------------------------------
(* No violation is missed. *)

\* The findings report it, or an operator has dealt with its slot.
Flags(findings, kind, slot) == <<kind, slot>> \in findings.alarms \/ slot \in findings[LaneOf(kind)].acknowledged

\* The slots that the root has yet to ask about, now or after a grace.
OnAgenda(a, lane) == UNION {task.slots : task \in {task \in Elements(a.agenda \o a.deferred) : task.lane = lane}}

\* A violation among slots that no member has evicted is known to the root, or is dirty or on the agenda.
\* A stale operation may instead be waiting for the end that shows it stale, and an ack for the log under it.
DirtyOrOnAgenda ==
    \A v \in Calm :
        LET a     == auditor[Root(v)]
            nodes == Members(v)
            gone  == Forgotten(v)
            Open(lane) == Dirty(v, lane) \cup OnAgenda(a, lane)
            Known(kind, slot) == slot <= gone[LaneOf(kind)] \/ Flags(a.findings, kind, slot) \/ slot \in Open(LaneOf(kind))
                                    \/ \E n \in nodes : Flags(member[n].findings, kind, slot)
        IN  /\ \A pair \in StalePairs(ServedBy(nodes), ServedBy(nodes)) :
                \/ Known("stale", pair[2].slot) \/ pair[1].slot \in Open("clients") \/ Precedes(a.outcome.overtaking, pair[2].start)
                \/ ~IsRead(pair[2]) /\ pair[2].slot \in a.unproven
            /\ \A slot \in Slot :
                /\ IsLost(nodes, slot) => Known("durability", slot) \/ slot \in Open("log") \/ (a.outcome.open /\ slot \in a.outcome.after.slots)
                /\ IsContested(nodes, slot) => Known("leadership", slot)
                /\ \A value \in FailedAt(v, slot) :
                    \/ Known("rejected", slot) \/ slot \in a.doubts \/ value \in Uncollected(v)
                    \/ a.outcome.after.kind \in {"Collect", "Weigh"} /\ value \in a.outcome.values

\* At rest, every member reports every violation among the view's facts.  A doubt may stand for that only
\* if a fact can be missing that would clear it, and a trace only once some member has evicted the slot.
\* An excused trace does not count for a slot that only later operations show to be wrong.
NothingIsMissed ==
    \A v \in Resting : \A n \in Members(v) :
        LET f     == member[n].findings
            news  == member[n].view.news
            nodes == Members(v)
            gone  == Forgotten(v)
            lossy == Max({member[m].doubtful : m \in nodes})
            Traced(lane, slot, operations) ==
                slot <= gone[lane] /\ (slot <= f[lane].expired \/ (slot <= f[lane].excused /\ operations \cap history.late = {}))
            Expired(slot) == Traced("clients", slot, Acks(At(ServedBy(nodes), slot)))
            stale == StalePairs(ServedBy(nodes), ServedBy(nodes))
        IN  /\ \A pair \in stale :
                LET slot == pair[2].slot
                IN  \/ Flags(f, "stale", slot) \/ \E p \in stale : p[2].slot = slot /\ Traced("clients", slot, {p[1], p[2]})
                    \/ ~IsRead(pair[2]) /\ (~IsWhole(v) \/ slot <= lossy) /\ slot \in news.unproven
            /\ \A slot \in Slot :
                \* Where the logs themselves differ and the ack is gone, the log's account speaks for the slot.
                /\ IsLost(nodes, slot) => \/ Flags(f, "durability", slot) \/ Expired(slot)
                                          \/ slot <= gone.clients /\ Cardinality(HeldAt(nodes, slot)) > 1
                /\ IsUnheld(nodes, slot) => slot \in news.unheld \/ Flags(f, "durability", slot) \/ Expired(slot)
                /\ IsContested(nodes, slot) => Flags(f, "leadership", slot) \/ Traced("terms", slot, {})
                /\ FailedAt(v, slot) # {} => \/ Flags(f, "rejected", slot) \/ slot <= gone.log
                                             \/ (~IsWhole(v) \/ lossy + gone.log > 0) /\ slot \in news.doubts

\* At rest, each doubt about an ack has a cause, and every member has the root's.
NoNeedlessDoubt ==
    \A v \in Resting :
        LET a      == auditor[Root(v)]
            served == ServedBy(Members(v))
        IN  /\ \A n \in Members(v) : member[n].view.doubts = [log |-> a.doubts, clients |-> a.unheld \cup a.unproven]
            /\ \A slot \in a.unheld : IsUnheld(Members(v), slot)
            /\ \A slot \in a.unproven : \E pair \in StalePairs(served, served) : pair[2].slot = slot
=============================================================================
