package view

import (
	"cmp"
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// An agent that has lost its directory does not know that it ever had proposals.
// The others do: each remembers, across its own restarts, which record it met
// under each name. A follower meets only its coordinator, so it tells that one of
// any others that it remembers, until they have all been in a view together.

// Meeting is the record that an agent once showed.
type Meeting struct {
	Rank     peer.Rank
	RecordID uint64
}

// RecordID is the one that an agent last showed, or zero.
func (m *Machine) RecordID(rank peer.Rank) uint64 { return m.records[rank] }

// Meetings counts the changes to those.
func (m *Machine) Meetings() uint64 { return m.meetings }

// Replaced reports, once, that some agent has come back without its record.
func (m *Machine) Replaced() (replaced bool) {
	replaced, m.replaced = m.replaced, false
	return replaced
}

// Meet takes note of the record that an agent has shown.
func (m *Machine) Meet(rank peer.Rank, record uint64) {
	if known, met := m.records[rank]; !met || known != record {
		m.replaced, m.records[rank] = m.replaced || met, record
		m.meetings++
	}
}

func (m *Machine) hearsay(to peer.Rank) (met []Meeting) {
	for rank, record := range m.records {
		if rank != to {
			met = append(met, Meeting{rank, record})
		}
	}
	slices.SortFunc(met, func(a, b Meeting) int { return cmp.Compare(a.Rank, b.Rank) })
	return met
}

// hear takes a follower's word only for an agent that this one has never met.
func (m *Machine) hear(met []Meeting) {
	for _, meeting := range met {
		if known, met := m.records[meeting.Rank]; met {
			m.replaced = m.replaced || known != meeting.RecordID
		} else if int(meeting.Rank) < m.config.Size {
			m.Meet(meeting.Rank, meeting.RecordID)
		}
	}
}

// isHeard keeps a follower out of a view of the whole roster until the coordinator has had all
// of its hearsay. Such a view may call a value invented, and the follower forgets the records in it.
func (m *Machine) isHeard(by peer.Rank, invitation Message) bool {
	met := m.hearsay(by)
	return len(invitation.View.Members) < m.config.Size || len(met) == 0 || sum(met) == invitation.Heard
}

// sum stands for some meetings. The IDs are random, so no two lists have the same.
func sum(met []Meeting) (total uint64) {
	for _, meeting := range met {
		total += meeting.RecordID
	}
	return total
}

// handOverRecords leaves the others to a coordinator that has met the whole roster.
func (m *Machine) handOverRecords() {
	if len(m.view.Members) == m.config.Size && len(m.records) > 1 {
		maps.DeleteFunc(m.records, func(rank peer.Rank, _ uint64) bool { return rank != m.view.Coordinator() })
		m.meetings++
	}
}
