package assent

import (
	"crypto/tls"
	"log/slog"
	"net"
	"time"

	"github.com/assent-go/assent/impl/core/circuit"
)

// Config is an agent's settings. On loopback, ID and Peers are enough.
//
// Agents refuse each other, and say why, unless they have the same roster and the
// same settings from Cluster to ClockSkew.
type Config struct {
	// ID names this agent. It is at most 255 bytes long.
	ID string
	// Peers is the roster: each member's ID and the host:port of its agent, with or
	// without this one. It has at most 1,024 members. Never take it from the log
	// under test.
	Peers map[string]string
	// Listen is the host:port to listen on. The default is this agent's address in
	// Peers. Listener, if set, is used instead. It is closed with the agent, or if Start fails.
	Listen   string
	Listener net.Listener
	// TLS secures all traffic between agents. It needs RootCAs, and a certificate
	// for both servers and clients whose common name or a DNS name is ID.
	TLS *tls.Config
	// Insecure allows plain TCP beyond loopback. Whoever can then reach the port can
	// raise or hide an alarm, and read digests and IDs.
	Insecure bool

	// DataDir is where facts and violations are kept across restarts. The default
	// is to keep them in memory only.
	DataDir string
	// Synchronous promises that each proposal is given to [Agent.Report], and is
	// submitted only after that has returned. Otherwise a restart counts as [Agent.Lost].
	Synchronous bool
	// Remote says that the node's facts come over a network, so that the agent may
	// hear of a loss late. The node must then report a proposal, or Lost, before its
	// own decision of that slot, and no validity alarm is raised at a slot until it
	// has reported that slot or a later one.
	Remote bool

	// Cluster names the cluster. Change Incarnation when its log is started anew,
	// as after a restore from a backup.
	Cluster     string
	Incarnation uint64
	// Digest is "xxh3", the default, or "sha256". Both are cut to 128 bits.
	Digest string
	// SkipValidity is for a node that cannot report its proposals.
	SkipValidity bool
	// Once also checks that no value is decided more often than it was proposed.
	Once bool
	// Predicates are your own safety properties, fed by [Agent.Observe].
	Predicates Predicates
	Tree       Tree
	// AllPoints certifies that IDs are unique at n+1 points, with no chance of a
	// miss, instead of at a few random ones.
	AllPoints bool
	// Grace is how long after a decision its proposal may still be reported. It
	// delays a validity alarm by as much. The default is zero.
	Grace time.Duration
	// ClockSkew bounds how far the clocks behind two operations differ: see [Agent.Read].
	// One that is too low raises false alarms. If it is nil, times are compared only
	// among each node's own operations, and the status says so.
	ClockSkew *time.Duration

	// ValidityFrom promises that this agent is told of every proposal that its node
	// makes for this slot or a later one. Set it to new(uint64), slot 0, in a new
	// cluster. It holds across a restart only with the same DataDir. If it is nil,
	// the agents arm themselves after twice InFlight. Only slot 0 holds for the logs that have names.
	ValidityFrom *uint64
	// InFlight bounds how long a proposal can stay undecided, and yet be decided in
	// the end, while the cluster is deciding others. The default is 30 seconds.
	InFlight time.Duration
	// StallAfter is how long the node may stay behind without deciding before it is
	// reported as stalled. The default is 10 seconds.
	StallAfter time.Duration
	// Interval is how often a busy cluster is compared. A longer one costs the node
	// less. An alarm takes about one, and [Agent.Wait] up to two. Give all agents
	// the same. The limit is 1 second. The default goes by need: a round begins at once
	// if the log has been quiet or someone waits, and otherwise every 40 milliseconds.
	Interval time.Duration
	// Retention is how many slots are kept to be compared again, and how many
	// proposals, in all logs together. The default is 1,048,576, and the limit 128 times that.
	Retention int
	// RequireCompared is a percentage. While a smaller share of the slots has been
	// compared between two members or more, the verdict is inconclusive.
	RequireCompared float64
	// Health, if set, says why the node's facts are incomplete, or returns nil.
	// It is asked for each Status and five times a second. While it has a complaint, every agent's verdict is inconclusive.
	Health func() error
	// Logger is told of views, violations and trouble. The default discards.
	Logger *slog.Logger
}

// Predicates is a *Set of package predicate, over variables of any type. Nothing else implements it.
type Predicates interface{ circuit.Source }

// Observation is what the At method of such a Set returns. It is opaque.
type Observation = circuit.Observation
