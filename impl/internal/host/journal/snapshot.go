package journal

import (
	"encoding/binary"
	"io"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
)

// snapshotBlock is about how large a snapshot's blocks are, and so how much one damaged byte costs.
const snapshotBlock = 32 << 10

// snapshot writes every log's whole record. The first error sticks.
type snapshot struct {
	output io.Writer
	seed   uint32
	block  []byte
	// current is the log that the block's next item would be about.
	current agent.Log
	size    int64
	err     error
}

func (s *snapshot) write(h head, catalog *logs.Catalog, whole []*Contents) {
	s.block = h.appendTo(beginBlock(nil))
	s.flush(headSeed)
	s.memos(catalog, whole)
	for _, log := range whole {
		s.about(log.Log)
		for id, lane := range log.Facts.Lanes() {
			if forgotten := lane.Forgotten(); forgotten.Set {
				s.add(appendPair(s.block, forgottenItem, uint64(id), forgotten.Slot))
			}
		}
	}
	s.flush(s.seed)
	for _, log := range whole {
		s.about(log.Log)
		s.record(log.Facts)
	}
	// The findings are written twice, so that one damaged block cannot lose them.
	s.about(agent.Log{})
	s.flush(s.seed)
	s.memos(catalog, whole)
	s.block = append(s.block, snapshotEndItem)
	s.flush(s.seed)
}

func (s *snapshot) about(log agent.Log) {
	s.block, s.current = appendSwitch(s.block, s.current, log), log
}

func (s *snapshot) memos(catalog *logs.Catalog, whole []*Contents) {
	s.block = appendCatalog(s.block, catalog)
	for _, log := range whole {
		memo := log.Memo
		memo.Remnants = log.Facts.Remnants()
		s.about(memo.Log)
		s.add(appendMemo(s.block, &memo))
	}
}

func (s *snapshot) record(facts *record.Record) {
	s.log(&facts.Log)
	if resumed := facts.Log.Resumed(); resumed.Set {
		s.add(binary.AppendUvarint(append(s.block, resumeItem), resumed.Slot))
	}
	for slot := range facts.States.Within(slots.All) {
		for _, entry := range facts.States.At(slot) {
			s.add(appendCounted(s.block, stateItem, entry.Digest, slot))
		}
	}
	s.observations(facts)
	for value, count := range facts.Generation(true) {
		s.add(appendCounted(s.block, olderItem, value, uint64(count)))
	}
	for value, count := range facts.Generation(false) {
		s.add(appendCounted(s.block, recentItem, value, uint64(count)))
	}
	s.clients(facts)
}

func (s *snapshot) log(log *record.Lane) {
	add := func(slot, tag uint64, entry *record.Entry) {
		var flags byte
		if entry.Vouched {
			flags = vouchedFlag
		}
		s.add(appendDecision(s.block, &record.Decision{Slot: slot, Digest: entry.Digest, Tag: tag, Internal: entry.Internal}, flags))
	}
	torn := log.Torn(slots.All)
	for run := range log.Runs(slots.All) {
		for i := range run.Entries {
			slot := run.First + uint64(i)
			if !torn || !log.Torn(slots.One(slot)) {
				add(slot, run.Tag, &run.Entries[i])
				continue
			}
			for claim, entry := range log.At(slot) {
				add(slot, claim.Tag, entry)
			}
		}
	}
	for empty := range log.EmptyWithin(slots.All) {
		s.add(appendPair(s.block, emptyItem, empty.Lo, empty.Hi))
	}
}

func (s *snapshot) observations(facts *record.Record) {
	for round, row := range facts.Rows() {
		if s.add(appendRow(s.block, row)); facts.Lanes()[record.LaneOfSeries(row.Series)].Torn(slots.One(round)) {
			// Any other row tears the round again.
			s.add(appendRow(s.block, &circuit.Row{Series: row.Series, Slot: round, Trouble: "torn"}))
		}
	}
}

// clients follows the proposals, with which the rejects are paired.
func (s *snapshot) clients(facts *record.Record) {
	for _, item := range []byte{olderRejectsItem, recentRejectsItem} {
		for value, rejects := range facts.Rejected(item == olderRejectsItem) {
			s.add(binary.AppendUvarint(appendCounted(s.block, item, value, rejects.Paired), rejects.Stray))
		}
	}
	for term := range facts.Terms.Within(slots.All) {
		s.add(binary.AppendUvarint(append(s.block, leadItem), term))
	}
	for served := range facts.Timeline.Within(slots.All) {
		for operation := range served.Operations() {
			s.add(appendOperation(s.block, &operation))
		}
	}
}

// add takes the block with one more item.
func (s *snapshot) add(block []byte) {
	if s.block = block; len(block) >= snapshotBlock {
		s.flush(s.seed)
	}
}

func (s *snapshot) flush(seed uint32) {
	if s.err == nil {
		_, s.err = s.output.Write(endBlock(s.block, seed))
	}
	s.size += int64(len(s.block))
	s.block = appendSwitch(beginBlock(s.block), agent.Log{}, s.current)
}
