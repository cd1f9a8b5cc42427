package journal

import (
	"encoding/binary"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/wire"
)

// A payload is a run of items, each a byte that says what follows. Numbers are
// varints. The items are read back in replay.go.
const (
	proposalItem byte = iota + 1
	stateItem
	rowItem
	lostItem
	// oldMemoItem is read, and no longer written.
	oldMemoItem
	vouchedItem
	// These come only in a snapshot.
	recentItem
	olderItem
	emptyItem
	forgottenItem
	// tornRoundItem is read, and no longer written.
	tornRoundItem
	snapshotEndItem
	// These are new in format 2, and may come anywhere.
	memoItem
	resumeItem
	leadItem
	rejectItem
	operationItem
	// These two are new in format 2, and come only in a snapshot.
	recentRejectsItem
	olderRejectsItem
	// fullRowItem is a row with its series and its texts. remnantItem follows a memo. Both are new in format 2.
	fullRowItem
	remnantItem
	// These are new in format 2 as well, and are written in logs.go.
	logItem
	membersItem
	retirementItem
	catalogItem
	turnOverItem
	// retractedItem, also new in format 2, takes back the vouched marks of a range. Those that still hold follow it.
	retractedItem

	// A decision's byte holds its flags too.
	decisionItem byte = 1 << 7
	hasPrevFlag  byte = 1 << 0
	internalFlag byte = 1 << 1
	vouchedFlag  byte = 1 << 2
)

func appendBatch(buffer []byte, batch *record.Batch) []byte {
	if batch.Lost {
		buffer = append(buffer, lostItem)
	}
	for i := range batch.Facts {
		switch fact := &batch.Facts[i]; fact.Kind {
		case record.Proposed:
			buffer = append(append(buffer, proposalItem), fact.Digest[:]...)
		case record.Decided:
			buffer = appendDecision(buffer, &fact.Decision, 0)
		case record.Stated:
			buffer = appendCounted(buffer, stateItem, fact.Digest, fact.Slot)
		case record.Resumed:
			buffer = binary.AppendUvarint(append(buffer, resumeItem), fact.Slot)
		case record.Led:
			buffer = binary.AppendUvarint(append(buffer, leadItem), fact.Slot)
		case record.Rejected:
			buffer = append(append(buffer, rejectItem), fact.Digest[:]...)
		}
	}
	for i := range batch.Operations {
		buffer = appendOperation(buffer, &batch.Operations[i])
	}
	for i := range batch.Rows {
		buffer = appendRow(buffer, &batch.Rows[i])
	}
	// The next memo says which slots a trim evicted.
	if batch.Trim.TurnOver {
		buffer = append(buffer, turnOverItem)
	}
	return buffer
}

func appendDecision(buffer []byte, decision *record.Decision, flags byte) []byte {
	// A claim that the slots between two neighbours are empty says nothing.
	gap := decision.Prev.Less(slots.Before(decision.Slot)) && decision.Prev.Set
	if gap {
		flags |= hasPrevFlag
	}
	if decision.Internal {
		flags |= internalFlag
	}
	buffer = binary.AppendUvarint(appendCounted(buffer, decisionItem|flags, decision.Digest, decision.Slot), decision.Tag)
	if gap {
		buffer = binary.AppendUvarint(buffer, decision.Prev.Slot)
	}
	return buffer
}

// appendCounted adds an item that starts with a digest and a number.
func appendCounted(buffer []byte, item byte, value digest.Digest, number uint64) []byte {
	return binary.AppendUvarint(append(append(buffer, item), value[:]...), number)
}

func appendPair(buffer []byte, item byte, first, second uint64) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(append(buffer, item), first), second)
}

func appendRow(buffer []byte, row *circuit.Row) []byte {
	if row.Series == 0 && len(row.Shown) == 0 {
		encoder := codec.Encoder(append(buffer, rowItem))
		row.Visit(&encoder)
		return encoder.Encoded()
	}
	encoder := codec.Encoder(append(buffer, fullRowItem))
	visitFullRow(&encoder, row)
	return encoder.Encoded()
}

func visitFullRow(c *codec.Codec, row *circuit.Row) {
	row.Visit(c)
	wire.VisitSeries(c, &row.Series)
	codec.List(c, &row.Shown, (*codec.Codec).String)
}

func appendRemnant(buffer []byte, remnant *record.Remnant) []byte {
	encoder := codec.Encoder(append(buffer, remnantItem))
	visitRemnant(&encoder, remnant)
	return encoder.Encoded()
}

func visitRemnant(c *codec.Codec, remnant *record.Remnant) {
	wire.VisitSeries(c, &remnant.Series)
	codec.Enum(c, &remnant.Aggregate, circuit.MaxAggregates-1, "aggregate")
	codec.Number(c, &remnant.Round)
	circuit.VisitCell(c, &remnant.Cell)
	c.String(&remnant.Shown)
}

func appendOperation(buffer []byte, operation *record.Operation) []byte {
	encoder := codec.Encoder(append(buffer, operationItem))
	wire.VisitOperation(&encoder, operation)
	return encoder.Encoded()
}

func appendMemo(buffer []byte, memo *Memo) []byte {
	encoder := codec.Encoder(append(buffer, memoItem))
	memo.visit(&encoder)
	buffer = encoder.Encoded()
	for i := range memo.Remnants {
		buffer = appendRemnant(buffer, &memo.Remnants[i])
	}
	if memo.Log.Members != nil {
		buffer = appendMembers(buffer, memo.Log.Members)
	}
	return buffer
}

func (k *Memo) visit(c *codec.Codec) {
	c.Fixed(&k.RecordID)
	codec.List(c, &k.Roster, (*codec.Codec).String)
	codec.List(c, &k.RecordIDs, (*codec.Codec).Fixed)
	c.Raw(k.Circuit[:])
	c.Flags(&k.Armed, &k.Losing)
	wire.VisitMarks(c, &k.Unchecked, &k.On, &k.Given, &k.Spent, &k.Doubtful, &k.Overrun)
	retention := uint32(k.Retention)
	if codec.Number(c, &retention); c.Decoding() {
		k.Retention = int(retention)
	}
	wire.VisitLaneMarks(c, &k.Forgotten)
	wire.VisitLaneMarks(c, &k.Closed)
	codec.List(c, &k.Cleared, wire.VisitRange)
	wire.VisitFindings(c, &k.Findings)
	c.String(&k.Cluster)
	codec.Number(c, &k.Evicted)
}

// appendRetracted writes the marks anew where some have been taken back.
func appendRetracted(buffer []byte, log *record.Lane) []byte {
	span, some := log.Retracted()
	if !some {
		return buffer
	}
	return appendVouched(appendPair(buffer, retractedItem, span.Lo, span.Hi), log, slots.Before(span.Lo), slots.At(span.Hi))
}

// appendVouched adds each run of vouched entries above one slot and up to another.
func appendVouched(buffer []byte, log *record.Lane, after, through slots.Mark) []byte {
	if !after.Less(through) {
		return buffer
	}
	within := slots.Range{Hi: through.Slot}
	if after.Set {
		within.Lo = after.Slot + 1
	}
	var run slots.Range
	running := false
	for slot, entry := range log.Within(within) {
		switch {
		case entry.Vouched && running:
			run.Hi = slot
		case entry.Vouched:
			run = slots.One(slot)
		case running:
			buffer = appendPair(buffer, vouchedItem, run.Lo, run.Hi)
		}
		running = entry.Vouched
	}
	if running {
		buffer = appendPair(buffer, vouchedItem, run.Lo, run.Hi)
	}
	return buffer
}
