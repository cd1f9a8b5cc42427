package spec

import "time"

// Evidence is what a stock server's members said of themselves, for a bug report.
// It decides no verdict, and holds no stored value.
type Evidence struct {
	Time time.Time `json:"time"`
	// Assent is the version of the program that read them.
	Assent  string   `json:"assent"`
	Servers []Server `json:"servers"`
	// Notes says what was left out, and why.
	Notes []string `json:"notes,omitempty"`
}

// Server is one member, or one file. What it did not say is left out.
type Server struct {
	// Source is the endpoint or the path, as in a violation's groups.
	Source string `json:"source"`
	Name   string `json:"name,omitempty"`
	// The IDs are hexadecimal, as etcdctl prints them.
	MemberID  string `json:"member_id,omitempty"`
	ClusterID string `json:"cluster_id,omitempty"`
	LeaderID  string `json:"leader_id,omitempty"`
	Learner   bool   `json:"learner,omitempty"`
	Version   string `json:"version,omitempty"`

	Revision uint64 `json:"revision,omitempty"`
	// Compaction is the revision below which the history is gone.
	Compaction  uint64 `json:"compaction,omitempty"`
	RaftTerm    uint64 `json:"raft_term,omitempty"`
	RaftIndex   uint64 `json:"raft_index,omitempty"`
	RaftApplied uint64 `json:"raft_applied,omitempty"`
	StoreBytes  uint64 `json:"store_bytes,omitempty"`
	// Alarms are the server's own, such as NOSPACE.
	Alarms []string `json:"alarms,omitempty"`

	// Trouble says why it is not being read.
	Trouble     string      `json:"trouble,omitempty"`
	WatchFaults WatchFaults `json:"watch_faults,omitzero"`
}

// WatchFaults counts the times that a server broke the promises of a watch.
type WatchFaults struct {
	// Repeated: it sent a change again. WentBack: it sent an earlier revision after a later.
	Repeated uint64 `json:"repeated"`
	WentBack uint64 `json:"went_back"`
	// Skipped: it left out a revision that was not compacted.
	Skipped uint64 `json:"skipped"`
}

// Difference says how members differ on one key.
type Difference struct {
	Key string `json:"key"`
	// Fields names what differs, such as "value" or "lease". It is "presence" if a member lacks the key.
	Fields []string `json:"fields"`
}
