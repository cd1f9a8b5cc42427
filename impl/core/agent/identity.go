package agent

import (
	"errors"
	"fmt"

	"github.com/assent-go/assent/spec"
)

// ErrOtherCluster is the failure of Admits.
var ErrOtherCluster = errors.New("the server belongs to another cluster")

// Cluster returns the ID of the stock server's cluster that the agent is bound to, or "".
//
// Two clusters hold different values at the same slots, and neither is at fault. So a
// record holds the facts of one, and a host links only agents whose Cluster is the same.
func (s *State) Cluster() string { return s.cluster }

// Admits says why the agent cannot read a server, or returns nil.
func (s *State) Admits(identity spec.Identity) error {
	if s.cluster != "" && s.cluster != identity.Cluster {
		return fmt.Errorf("%w: its cluster is %q, and this agent holds the facts of %q", ErrOtherCluster, identity.Cluster, s.cluster)
	}
	return nil
}

// Identify binds the agent to a server's cluster, and takes its member's seat. The model is tla/Readers.tla.
func (a Actions) Identify(identity spec.Identity) bool {
	if a.Admits(identity) != nil {
		return false
	}
	a.cluster = identity.Cluster
	a.member.Seat(identity.Member, identity.Voters)
	return true
}
