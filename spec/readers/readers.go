// Package readers says when some agents that read a stock server cover its cluster.
// It is the part of the specification that the tests hold the agents' census to.
package readers

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/spec"
)

// Reader is an agent that reads a stock server.
type Reader struct {
	spec.Identity
	// Ailing says that its facts are incomplete. HasFacts says that it has any to compare, which a resume is not.
	Ailing, HasFacts bool
}

// Uncovered says why some readers do not cover a cluster. The zero value says that they do.
type Uncovered struct {
	// Clusters: they read different clusters, and their facts must not be compared.
	Clusters bool
	// Ailing: one of them is ailing.
	Ailing bool
	// Unknown: none knows the voters, or one has facts and does not know whether they are a voter's.
	Unknown bool
	// Disputed: they list different voters.
	Disputed bool
	// Unread is the voters that none of them reads, and Shared those that several do, in order.
	// Only readers that have the list count, and both are nil if it is disputed.
	Unread, Shared []string
}

// IsZero reports whether the cluster is covered. No agent may say "certified" unless it is.
func (u Uncovered) IsZero() bool {
	return !u.Clusters && !u.Ailing && !u.Unknown && !u.Disputed && len(u.Unread)+len(u.Shared) == 0
}

// Judge says whether each voter of one cluster is read by exactly one healthy agent, and why not.
func Judge(readers []Reader) (u Uncovered) {
	voters, reads := map[string]bool{}, map[string]int{}
	for _, reader := range readers {
		u.Clusters = u.Clusters || reader.Cluster != readers[0].Cluster
		u.Ailing = u.Ailing || reader.Ailing
		u.Unknown = u.Unknown || reader.HasFacts && len(reader.Voters) == 0
		for _, voter := range reader.Voters {
			voters[voter] = true
		}
		if slices.Contains(reader.Voters, reader.Member) {
			reads[reader.Member]++
		}
	}
	u.Unknown = u.Unknown || len(voters) == 0
	u.Disputed = slices.ContainsFunc(readers, func(r Reader) bool { return 0 < len(r.Voters) && len(r.Voters) < len(voters) })
	if u.Disputed {
		return u
	}
	for _, voter := range slices.Sorted(maps.Keys(voters)) {
		if reads[voter] == 0 {
			u.Unread = append(u.Unread, voter)
		} else if reads[voter] > 1 {
			u.Shared = append(u.Shared, voter)
		}
	}
	return u
}
