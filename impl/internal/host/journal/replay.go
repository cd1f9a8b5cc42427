package journal

import (
	"cmp"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/wire"
)

// replay reads a file's blocks into a record.
type replay struct {
	*Contents
	seed uint32
	// keeping is the settings for a named log's record, and named has the replay of each that the file mentions.
	keeping record.Config
	named   map[string]*replay
	// older says that a later file has been read already.
	older bool

	// end is where the last intact block ends, and base where the snapshot does.
	end, base int
	// whole says that the snapshot is intact.
	whole bool
	// skipped counts the damaged bytes.
	skipped int
	torn    bool
	// old says that the last memo was of format 1.
	old bool
	// since has each lane's lowest slot with a fact that was new or late, after the last memo.
	since [record.LaneCount]slots.Mark
}

// file reads the blocks from an offset on, and passes over damage.
func (r *replay) file(data []byte, offset int) {
	defer func(retention int) {
		r.finish(retention)
		for _, log := range r.named {
			log.finish(retention)
		}
	}(r.Facts.Retention())
	for r.end = offset; offset < len(data); {
		payload, found := readBlock(data[offset:], r.seed)
		if found == torn {
			r.torn = true
			return
		}
		size := headerSize + len(payload)
		if found == damaged {
			size = nextIntact(data[offset:], r.seed)
		}
		if offset += size; found == intact && r.block(payload, offset) {
			r.end = offset
		} else {
			r.skipped += size
		}
	}
}

// finish goes back to this run's retention. Each memo has set the one that its run had, so that the same proposals were evicted again.
func (r *replay) finish(retention int) {
	for id, lane := range r.Facts.Lanes() {
		r.Reopen(record.LaneID(id), r.since[id], lane.Forgotten())
	}
	if r.Facts.SetRetention(retention); r.old {
		r.finishOld()
	}
}

func (r *replay) block(payload []byte, end int) bool {
	decoder, current := codec.Decoder(payload), r
	for !decoder.Exhausted() {
		var item [1]byte
		switch decoder.Raw(item[:]); item[0] {
		case snapshotEndItem:
			r.base, r.whole = end, r.skipped == 0
		case logItem:
			current = r.switchTo(&decoder)
		case retirementItem:
			r.retire(&decoder)
		case catalogItem:
			r.catalog(&decoder)
		default:
			current.item(&decoder, item[0])
		}
	}
	return decoder.Finish() == nil
}

func (r *replay) item(c *codec.Codec, item byte) {
	switch facts := r.Facts; item {
	case proposalItem:
		// A later memo says what an eviction did to the slots in doubt.
		r.Losing = facts.Propose(readDigest(c)) == record.Evicted || r.Losing
	case turnOverItem:
		r.Losing = facts.TurnOver() == record.Evicted || r.Losing
	case membersItem:
		codec.List(c, &r.Log.Members, (*codec.Codec).String)
	case stateItem:
		state, slot := readDigest(c), readNumber(c)
		r.note(record.States, slot, facts.State(slot, state))
	case rowItem:
		var row circuit.Row
		row.Visit(c)
		r.note(record.Observations, row.Slot, facts.Observe(row))
	case fullRowItem:
		var row circuit.Row
		visitFullRow(c, &row)
		r.note(record.LaneOfSeries(row.Series), row.Slot, facts.Observe(row))
	case remnantItem:
		var remnant record.Remnant
		visitRemnant(c, &remnant)
		facts.RestoreRemnant(remnant)
	case lostItem:
		r.Losing = true
	case resumeItem:
		facts.Resume(readNumber(c))
	case leadItem:
		term := readNumber(c)
		r.note(record.Terms, term, facts.Lead(term))
	case rejectItem:
		r.Losing = facts.Reject(readDigest(c), r.Losing || !r.Armed) == record.Evicted || r.Losing
	case operationItem:
		var operation record.Operation
		wire.VisitOperation(c, &operation)
		r.note(record.Clients, operation.Slot, facts.Serve(operation))
	case recentRejectsItem, olderRejectsItem:
		facts.RestoreRejects(item == olderRejectsItem, readDigest(c), record.Rejects{Paired: readNumber(c), Stray: readNumber(c)})
	case memoItem:
		var next Memo
		next.visit(c)
		r.old = false
		r.memo(next)
	case oldMemoItem:
		r.memo(r.oldMemo(c))
	case vouchedItem, retractedItem:
		for _, entry := range facts.Log.Within(readRange(c)) {
			entry.Vouched = item == vouchedItem
		}
	case recentItem, olderItem:
		value := readDigest(c)
		facts.RestoreProposal(item == olderItem, value, uint32(readNumber(c)))
	case emptyItem:
		facts.Log.RestoreEmpty(readRange(c))
	case forgottenItem:
		lane, through := readNumber(c), readNumber(c)
		if c.Require(lane < uint64(record.LaneCount), "unknown lane"); lane < uint64(record.LaneCount) {
			facts.Forget(record.LaneID(lane), through)
		}
	case tornRoundItem:
		// Any other row tears the round again.
		facts.Observe(circuit.Row{Slot: readNumber(c), Trouble: "torn"})
	default:
		if c.Require(item&decisionItem != 0, "unknown item"); item&decisionItem != 0 {
			r.decision(c, item)
		}
	}
}

func (r *replay) decision(c *codec.Codec, flags byte) {
	decision := record.Decision{Digest: readDigest(c), Slot: readNumber(c), Tag: readNumber(c), Internal: flags&internalFlag != 0}
	if flags&hasPrevFlag != 0 {
		decision.Prev = slots.At(readNumber(c))
	}
	r.note(record.Log, decision.Lowest(), false)
	r.since[record.Log] = r.since[record.Log].Earliest(r.Facts.Decide(decision))
	if flags&vouchedFlag == 0 {
		return
	}
	for claim, entry := range r.Facts.Log.At(decision.Slot) {
		entry.Vouched = entry.Vouched || entry.Digest == decision.Digest && claim.Tag == decision.Tag
	}
}

func (r *replay) memo(next Memo) {
	if next.Circuit != r.Circuit {
		r.Facts.DropObservations()
		r.Findings.Acknowledged.Outdate()
	}
	for id, through := range next.Forgotten {
		if through.Set {
			r.Facts.Forget(record.LaneID(id), through.Slot)
		}
	}
	r.Facts.DropRemnants()
	r.Facts.SetRetention(next.Retention)
	next.Findings = next.Findings.Combine(r.Findings)
	// A repair reads older memos after newer ones, and a binding is for good.
	next.Cluster = cmp.Or(r.Cluster, next.Cluster)
	next.Evicted = max(next.Evicted, r.Evicted)
	next.Log = agent.Log{Name: r.Log.Name, Birth: r.Log.Birth}
	r.Memo, r.since = next, [record.LaneCount]slots.Mark{}
}

func (r *replay) note(id record.LaneID, slot uint64, news bool) {
	if news || r.Facts.Lanes()[id].Forgotten().Reaches(slot) {
		r.since[id] = r.since[id].Earliest(slots.At(slot))
	}
}

func readDigest(c *codec.Codec) (value digest.Digest) {
	c.Raw(value[:])
	return value
}

func readNumber(c *codec.Codec) (number uint64) {
	codec.Number(c, &number)
	return number
}

func readRange(c *codec.Codec) slots.Range {
	r := slots.Range{Lo: readNumber(c), Hi: readNumber(c)}
	c.Require(r.Lo <= r.Hi, "a range is backwards")
	return slots.Range{Lo: min(r.Lo, r.Hi), Hi: r.Hi}
}
