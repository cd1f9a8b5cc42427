// Package spec is Assent's executable specification: what a node can report,
// what can be said about those reports, and which answer is the right one.
//
// [Judge] and [JudgeTree] see every fact at once and are written for reading,
// not for speed. The agents reach the same answers without ever bringing the
// facts together, and the tests hold them to it.
package spec

import "time"

// Op says what a fact reports.
type Op string

// The things a node can report.
const (
	// Propose: the node was asked to get Value decided.
	Propose Op = "propose"
	// Decide: the node delivered Value at Slot.
	Decide Op = "decide"
	// State: Value is a digest of the node's state just after Slot.
	State Op = "state"
	// Observe: Value is a JSON object of the node's variables in round Slot, for
	// predicates. Package direct, not [Judge], says what those mean.
	Observe Op = "observe"
	// Lost: the node dropped facts, and proposals may have been among them.
	Lost Op = "lost"
	// Resume: the node loaded a snapshot, or restarted, with its state just after
	// Slot. It need not report that slot or a lower one.
	Resume Op = "resume"
	// Lead: the node won a term, whose number is Slot.
	Lead Op = "lead"
	// Ack: a client of the node was told that its write of Value is at Slot.
	Ack Op = "ack"
	// Read: a client of the node got an answer, meant to be linearizable, from the state just after Slot.
	Read Op = "read"
	// Reject: a client of the node was told that one proposal of Value has definitely failed.
	Reject Op = "reject"
)

// Fact is one self-contained report from one node.
//
// The order of facts means nothing. Neither does repetition, except
// that the proposals of a value are counted, and so are its rejects.
type Fact struct {
	Node  string
	Op    Op
	Slot  uint64
	Value string

	// Prev, if HasPrev, is the slot that the node delivered just before Slot.
	// It claims that the slots in between are empty, and is less than Slot.
	Prev    uint64
	HasPrev bool
	// Internal marks an entry that the protocol made itself. It needs no proposal.
	Internal bool
	// Tag is whatever else the nodes must agree on at Slot but a proposer
	// cannot know, such as a Raft term. Validity ignores it.
	Tag uint64

	// Start, if HasStart, is when the client called, and End, if HasEnd, when it had its
	// answer. They are in nanoseconds, and in that order. A read has both, and an ack may.
	Start, End       int64
	HasStart, HasEnd bool

	// Per names the rounds that an observation's Slot counts. It is ignored unless some predicate names its rounds.
	Per string
}

// Options says whom to expect and what to check.
type Options struct {
	// Members is the roster. If it is empty, the members are the nodes that
	// reported something. Facts from any other node are ignored.
	Members []string
	// SkipValidity turns off the check that decided values were proposed.
	SkipValidity bool
	// Once checks that no value is decided in more slots than it was proposed.
	Once bool
	// Acknowledged is the slots at which nothing is to be reported any more.
	Acknowledged []Span
	// AcknowledgedIn is the same for one lane at a time.
	AcknowledgedIn map[Lane][]Span
	// ValidityFrom is the first slot whose value needs a proposal.
	ValidityFrom uint64
	// RequireCompared is a percentage. If a smaller share of the slots was compared
	// between two members or more, the result is inconclusive.
	RequireCompared float64
	// ClockSkew bounds how far the clocks behind two operations differ. OwnClocks says
	// that no bound is known, so that times are compared only within each node.
	ClockSkew time.Duration
	OwnClocks bool
}

// Tuple is what a tree builder tells one node: the paper's six-tuple.
// The order within Members and Children is free.
type Tuple struct {
	ID      string   `json:"id"`
	Members []string `json:"members"`
	Root    string   `json:"root"`
	// Parent is nil at the root.
	Parent   *string  `json:"parent"`
	Children []string `json:"children"`
	Distance int64    `json:"distance"`
}
