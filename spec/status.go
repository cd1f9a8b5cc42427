package spec

// Status is what a running agent can say: the result, and how it came about.
// Agents that can reach each other soon agree on all but the last few fields.
type Status struct {
	// Result is the verdict for the whole roster. A violation stays in it until
	// an operator acknowledges it.
	Result
	// Members is the roster.
	Members  []string `json:"members"`
	Coverage Coverage `json:"coverage"`
	// Tree describes the members who are present, by name. It and Around are for
	// display, and may be a quarter of a second behind the verdict.
	Tree []Member `json:"tree"`
	// Stalled names the members, up to 16, that have stopped deciding while others
	// went on. That is never a violation.
	Stalled []string `json:"stalled"`
	// Lossy names the members, up to 16, that have lately dropped facts.
	Lossy []string `json:"lossy"`
	// Around shows the known slots within four of the first violation.
	Around []SlotClaims `json:"around"`
	// Acknowledged lists the slots whose violations an operator has dealt with.
	Acknowledged []Span `json:"acknowledged"`
	// AcknowledgedIn says in which lane. An acknowledgement holds only there.
	AcknowledgedIn map[Lane][]Span `json:"acknowledged_in"`

	// ID names the agent that is speaking. It is empty in the status of recorded facts.
	ID          string `json:"id"`
	Cluster     string `json:"cluster"`
	Incarnation uint64 `json:"incarnation"`
	// Unit is a stock server's word for a slot, such as "revision". The HTTP API sets it.
	Unit string `json:"unit,omitempty"`
	// Problems says what ails this agent: a peer that it refuses, a damaged journal, a full disk.
	Problems []string `json:"problems"`
	Counters Counters `json:"counters"`
}

// Coverage says who is being compared, and how far they have come.
type Coverage struct {
	// Members is those who are present.
	Members []string `json:"members"`
	// Through is CertifiedThrough for those members alone.
	Through *uint64 `json:"through"`
	// ValidityFrom is the first slot whose validity is checked. It is nil while
	// the agents are arming themselves, or if validity is skipped.
	ValidityFrom *uint64 `json:"validity_from"`
	// RetainedFrom is the first slot that this agent has not let go of.
	RetainedFrom uint64 `json:"retained_from"`
	// StateCompared is the highest slot at which this node's state digest has met
	// another's. It is nil if none has.
	StateCompared *uint64 `json:"state_compared"`
	// Checkpoint is the next slot at which a state digest is wanted, or nil. If the node
	// applies nothing there, the digest is wanted at the first slot above it.
	Checkpoint *uint64 `json:"checkpoint"`
	// StateAsked is the highest slot at which a member who is present has asked for state
	// digests, or nil. Unlike a checkpoint it may lie in the past, so it serves an idle log.
	StateAsked *uint64 `json:"state_asked,omitempty"`
}

// Member is one member's place in the tree, and its progress.
type Member struct {
	ID string `json:"id"`
	// Parent is nil at the root.
	Parent *string `json:"parent"`
	// Decided is the highest slot that it has decided, if any.
	Decided *uint64 `json:"decided"`
}

// SlotClaims is what the members say of one slot, in the form of a [Violation].
// A member that is in no group does not know the slot.
type SlotClaims struct {
	Slot   uint64     `json:"slot"`
	Groups [][]string `json:"groups"`
	Claims []string   `json:"claims"`
}

// Span is the slots from From to Through, both included.
type Span struct {
	From    uint64 `json:"from"`
	Through uint64 `json:"through"`
}

// Counters count one agent's work since it started.
type Counters struct {
	Proposals    uint64 `json:"proposals"`
	Decisions    uint64 `json:"decisions"`
	States       uint64 `json:"states"`
	Observations uint64 `json:"observations"`
	Acks         uint64 `json:"acks"`
	Reads        uint64 `json:"reads"`
	Rejects      uint64 `json:"rejects"`
	Leads        uint64 `json:"leads"`
	// Dropped is the facts that the agent could not keep up with.
	Dropped uint64 `json:"dropped"`
	Rounds  uint64 `json:"rounds"`
	Views   uint64 `json:"views"`
	// MessagesSent and BytesSent are towards other agents.
	MessagesSent uint64 `json:"messages_sent"`
	BytesSent    uint64 `json:"bytes_sent"`
}
