package agent

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
)

// Memory is what an agent must take with its record into a later run. The zero
// value is for a record that has no past.
type Memory struct {
	rounds.Memory
	// Roster and Circuit are what the earlier run's observations were made for.
	Roster  []string
	Circuit digest.Digest
	// RecordIDs has the one that each member of that roster last showed, or zero.
	RecordIDs []uint64
	// Cluster is the stock server's cluster that the record is bound to, or is empty.
	Cluster string
}

// Memory returns what is to be kept beside the record.
func (s *State) Memory() Memory {
	memory := Memory{Memory: s.member.Memory(), Roster: s.config.Roster, Circuit: s.config.Circuit.Fingerprint(), Cluster: s.cluster}
	for rank := range peer.Rank(len(s.config.Roster)) {
		memory.RecordIDs = append(memory.RecordIDs, s.membership.RecordID(rank))
	}
	return memory
}

// Revision changes whenever the member's does, or the records that were met may have.
func (s *State) Revision() uint64 { return s.member.Revision() + s.membership.Meetings() }

// met gives the records that were met, by their ranks in a later roster.
func (m *Memory) met(roster peer.Roster) map[peer.Rank]uint64 {
	met := map[peer.Rank]uint64{}
	for i, id := range m.RecordIDs[:min(len(m.RecordIDs), len(m.Roster))] {
		if rank, stays := roster.Rank(m.Roster[i]); stays && id != 0 {
			met[rank] = id
		}
	}
	return met
}

// recall makes the member, and accounts for whatever has changed since the earlier run.
func (s *State) recall(facts *record.Record, memory Memory) {
	roster := s.config.Roster
	stayed := len(slices.DeleteFunc(slices.Clone(memory.Roster), func(name string) bool {
		_, stays := roster.Rank(name)
		return !stays
	}))
	// A member that has left takes its proposals with it, and a new one has spoken for nothing.
	if memory.Losing = memory.Losing || stayed < len(memory.Roster); stayed < len(roster) {
		memory.Cleared = nil
	}
	s.member = rounds.NewMember(&s.config.Config, roster, s.config.Self, facts, memory.Memory)
	if anew := memory.Circuit != s.config.Circuit.Fingerprint(); memory.Roster != nil && (anew || !slices.Equal(memory.Roster, roster)) {
		s.member.Outdate(anew)
	}
	// The server may have changed too, so its place among the voters is not known until it is identified again.
	if s.cluster = memory.Cluster; s.cluster != "" {
		s.member.Seat("", nil)
	}
}
