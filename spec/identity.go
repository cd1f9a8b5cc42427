package spec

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
