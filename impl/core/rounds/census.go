package rounds

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"strconv"

	"github.com/assent-go/assent/impl/core/base/digest"
)

// Who reads whom. An agent beside a stock server reads one member of it, and the
// roster cannot say which: three agents that all read one member would agree
// on everything. So each takes a seat, its member's place in the sorted list of
// voters, and a Survey counts the seats.
//
// With voters x, y and z, agents that read x, x and z take seats 001, 001 and 100.
// That makes Once 101 and Twice 001: nobody reads y, and two read x.

// Census is the part of a Survey's answer that says which voters are read. Its size
// does not depend on the number of agents. The zero value is the identity.
type Census struct {
	// Voters is the length of the longest list of voters, or zero if no agent has one.
	Voters uint8
	// Least and Most are the extremes of the lists' fingerprints. Unless they are
	// equal, one seat may stand for different members, and the seats mean nothing.
	Least, Most uint64
	// Once has the seats that an agent has taken, and Twice those that two or more have.
	Once, Twice uint64
	// Unplaced is the agents that hold facts of a member, and cannot tell whether it votes.
	Unplaced Roll
	// Bystanders counts the agents with no seat and no facts to compare, as beside a learner.
	Bystanders uint32
}

// Combine gives the census of the agents of both.
func (c Census) Combine(other Census) Census {
	least := min(c.Least, other.Least)
	if c.Voters == 0 || other.Voters == 0 {
		least = max(c.Least, other.Least)
	}
	return Census{
		Voters: max(c.Voters, other.Voters), Least: least, Most: max(c.Most, other.Most),
		Once: c.Once | other.Once, Twice: c.Twice | other.Twice | c.Once&other.Once,
		Unplaced: c.Unplaced.Combine(other.Unplaced), Bystanders: c.Bystanders + other.Bystanders,
	}
}

// IsZero reports whether the census is the identity, as it is if no agent reads a stock server.
func (c Census) IsZero() bool { return c.Voters == 0 && c.Unplaced.Count|c.Bystanders == 0 }

// seat is a member's own part of a census. The zero value is for an agent that reads no stock server.
type seat struct {
	bound bool
	// voters and fingerprint stand for its list, if it has one. bit is zero unless its member is on it.
	voters           uint8
	fingerprint, bit uint64
}

// Seat records that the node is a member of a stock server's cluster, and who that
// says the voters are: at most 64, all different, or none if they are not known.
func (m *Member) Seat(member string, voters []string) {
	m.self.voters = slices.Sorted(slices.Values(voters))
	m.self.seat = seat{bound: true, voters: uint8(len(voters))}
	if len(voters) == 0 {
		return
	}
	var list []byte
	for _, voter := range m.self.voters {
		list = strconv.AppendQuote(list, voter)
	}
	sum := digest.SHA256.Sum(list)
	m.self.seat.fingerprint = binary.LittleEndian.Uint64(sum[:])
	if index, votes := slices.BinarySearch(m.self.voters, member); votes {
		m.self.seat.bit = 1 << index
	}
}

// standsBy reports whether the agent adds nothing to a comparison, and is not meant to.
func (s seat) standsBy(reported bool) bool { return s.bound && s.bit == 0 && !reported }

func (s seat) census(name string, reported bool) Census {
	c := Census{Voters: s.voters, Least: s.fingerprint, Most: s.fingerprint, Once: s.bit}
	if s.standsBy(reported) {
		c.Bystanders = 1
	} else if s.bound && s.voters == 0 {
		c.Unplaced = Roll{1, []string{name}}
	}
	return c
}

// Seating is what a member makes of a census.
type Seating struct {
	// Disputed says that the agents' lists of voters differ. Unread and Shared are then empty.
	Disputed bool
	// Unread is the voters that no agent reads, and Shared those that several do.
	// They have names only at an agent that has the list.
	Unread, Shared Roll
}

// Seating reads the last census that the member heard.
func (m *Member) Seating() Seating {
	census, own := &m.view.news.Survey.Census, m.self.seat
	switch {
	case census.Voters == 0:
		return Seating{}
	// The member's own list may be newer than the census.
	case census.Least != census.Most || own.voters > 0 && own.fingerprint != census.Most:
		return Seating{Disputed: true}
	}
	all := uint64(1)<<census.Voters - 1
	return Seating{Unread: m.votersAt(all &^ census.Once), Shared: m.votersAt(census.Twice)}
}

func (m *Member) votersAt(seats uint64) Roll {
	roll := Roll{Count: uint32(bits.OnesCount64(seats))}
	for index, voter := range m.self.voters {
		if seats>>index&1 == 1 && len(roll.Names) < MaxRoll {
			roll.Names = append(roll.Names, voter)
		}
	}
	return roll
}
