package spec

import (
	"maps"
	"slices"
)

// MaxVoters is how many voters an [Identity] may list.
const MaxVoters = 64

// Identity is what a stock server says of itself to the agent that reads it.
// The IDs are the server's own, and have nothing to do with the roster's.
type Identity struct {
	// Cluster and Member identify the server's cluster, and the server within it.
	Cluster, Member string
	// Voters is the cluster's voting members, in any order, or nil if they are not
	// known. A member that is not among them is a learner.
	Voters []string
}

// Reader is an agent that reads a stock server.
type Reader struct {
	Identity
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

// JudgeReaders says whether each voter of one cluster is read by exactly one healthy agent, and why not.
func JudgeReaders(readers []Reader) (u Uncovered) {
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
