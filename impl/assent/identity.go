package assent

import "github.com/assent-go/assent/spec"

// Identify says which member of a stock server, such as etcd, this agent reads. Call it
// before the first fact, and again whenever the answer may have changed: a call that
// changes nothing costs a lock and a comparison. It does not keep the slice.
//
// The first call binds the agent to identity.Cluster, and returns once the journal has
// that. From then on, across restarts and until a new incarnation, the agent works only
// with others that are bound to the same cluster. A call that names another fails with
// [ErrOtherCluster] and changes nothing: do not report that server's facts.
//
// Every agent's verdict is inconclusive while a voter is read by no agent or by several,
// while the agents' lists of voters differ, or while an agent has facts and no list.
// An agent that reads a learner need report nothing but [Agent.Resume].
//
// Each ID must have 1 to 255 bytes, and there may be up to 64 voters.
func (a *Agent) Identify(identity spec.Identity) error { return a.host.Identify(identity) }

// AskState asks all agents for a state digest at a slot, in place of this agent's earlier
// wish. Status.Coverage.StateAsked soon shows the highest wish of those who are present,
// even if the log is idle. It is for servers that can give a digest of a past slot.
// No verdict depends on a wish, and a restart forgets it.
func (a *Agent) AskState(slot uint64) { a.host.AskState(slot) }
