package assent

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/assent-go/assent/impl/internal/agent"
	"github.com/assent-go/assent/impl/internal/digest"
	"github.com/assent-go/assent/impl/internal/live"
	"github.com/assent-go/assent/impl/internal/peer"
	"github.com/assent-go/assent/impl/internal/query"
	"github.com/assent-go/assent/impl/internal/record"
	"github.com/assent-go/assent/impl/internal/slots"
	"github.com/assent-go/assent/impl/internal/transport"
)

// Config is an agent's settings. ID and Peers are enough.
//
// Agents refuse each other, and say why, unless they have the same roster and the
// same settings from Cluster to Grace.
type Config struct {
	// ID names this agent. It is at most 255 bytes long.
	ID string
	// Peers is the roster: each member's ID and the host:port of its agent, with or
	// without this one. It has at most 1,024 members. Never take it from the log
	// under test.
	Peers map[string]string
	// Listen is the host:port to listen on. The default is this agent's address in
	// Peers. Listener, if set, is used instead, and closed with the agent.
	//
	// Traffic between agents is neither authenticated nor encrypted. It holds
	// digests and IDs, never values.
	Listen   string
	Listener net.Listener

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
	Tree Tree
	// AllPoints certifies that IDs are unique at n+1 points, with no chance of a
	// miss, instead of at a few random ones.
	AllPoints bool
	// Grace is how long after a decision its proposal may still be reported. It
	// delays a validity alarm by as much. The default is zero.
	Grace time.Duration

	// ValidityFrom promises that this agent is told of every proposal that its node
	// makes for this slot or a later one. Set it to new(uint64), slot 0, on the first
	// start of a new cluster, and never on a restart. If it is nil, the agents arm
	// themselves after twice InFlight.
	ValidityFrom *uint64
	// InFlight bounds how long a proposal can stay undecided, and yet be decided in
	// the end, while the cluster is deciding others. The default is 30 seconds.
	InFlight time.Duration
	// StallAfter is how long the node may stay behind without deciding before it is
	// reported as stalled. The default is 10 seconds.
	StallAfter time.Duration
	// Retention is how many slots are kept to be compared again, at about 40 bytes
	// each, and how many proposals. The default is 1,048,576.
	Retention int
	// Logger is told of views, violations and trouble. The default discards.
	Logger *slog.Logger
}

const (
	defaultRetention = 1 << 20
	inboxSize        = 1 << 16
	maxMembers       = 1024
	maxIDLength      = 255
)

// Start starts an agent. It does not wait for the others, which may start in any order.
func Start(config Config) (*Agent, error) {
	settings, err := config.resolve()
	if err != nil {
		return nil, fmt.Errorf("assent: %w", err)
	}
	if config.Listener == nil {
		if settings.Transport.Listener, err = net.Listen("tcp", cmp.Or(config.Listen, config.Peers[config.ID])); err != nil {
			return nil, fmt.Errorf("assent: %w", err)
		}
	}
	host, err := live.Start(settings)
	if err != nil {
		if config.Listener == nil {
			err = errors.Join(err, settings.Transport.Listener.Close())
		}
		return nil, fmt.Errorf("assent: %w", err)
	}
	return &Agent{host: host, id: config.ID, roster: settings.Agent.Roster, validity: !config.SkipValidity}, nil
}

func (c Config) resolve() (live.Config, error) {
	roster, rosterErr := c.roster()
	algorithm, digestErr := digest.Parse(c.Digest)
	if err := errors.Join(rosterErr, digestErr, c.Tree.problem, c.checkRanges()); err != nil {
		return live.Config{}, err
	}
	if c.Tree.builder == nil {
		c.Tree = KAry(agent.DefaultFanOut)
	}
	machine := agent.Defaults()
	machine.Roster, machine.Digest, machine.Builder, machine.AllPoints = roster, algorithm, c.Tree.builder, c.AllPoints
	machine.Self, _ = roster.Rank(c.ID)
	machine.Checks = query.Checks{Validity: !c.SkipValidity, Once: c.Once}
	if c.ValidityFrom != nil {
		machine.ValidityFrom = slots.At(*c.ValidityFrom)
	}
	timing := &machine.Timing
	timing.Grace, timing.InFlight, timing.StallAfter = c.Grace, cmp.Or(c.InFlight, timing.InFlight), cmp.Or(c.StallAfter, timing.StallAfter)

	network := transport.Config{Listener: c.Listener, Settings: []transport.Setting{
		{Name: "cluster", Value: c.Cluster},
		{Name: "incarnation", Value: strconv.FormatUint(c.Incarnation, 10)},
		{Name: "digest", Value: algorithm.String()},
		{Name: "validity", Value: strconv.FormatBool(!c.SkipValidity)},
		{Name: "once", Value: strconv.FormatBool(c.Once)},
		{Name: "tree", Value: c.Tree.name},
		{Name: "all-points", Value: strconv.FormatBool(c.AllPoints)},
		{Name: "grace", Value: c.Grace.String()},
	}}
	for _, name := range roster {
		network.Addresses = append(network.Addresses, c.Peers[name])
	}
	return live.Config{
		Agent: machine, Transport: network, Inbox: inboxSize,
		Record: record.Config{Retention: cmp.Or(c.Retention, defaultRetention), Once: c.Once},
		Logger: cmp.Or(c.Logger, slog.New(slog.DiscardHandler)).With("agent", c.ID),
	}, nil
}

func (c Config) roster() (peer.Roster, error) {
	if c.ID == "" {
		return nil, errors.New("the agent has no ID")
	}
	if c.Listener == nil && c.Listen == "" && c.Peers[c.ID] == "" {
		return nil, fmt.Errorf("agent %q has nowhere to listen: set Listen, or give its address in Peers", c.ID)
	}
	names := slices.Sorted(maps.Keys(c.Peers))
	if _, listed := c.Peers[c.ID]; !listed {
		names = append(names, c.ID)
	}
	if len(names) > maxMembers {
		return nil, fmt.Errorf("the roster has %d members, and the limit is %d", len(names), maxMembers)
	}
	for _, name := range names {
		if len(name) > maxIDLength {
			return nil, fmt.Errorf("the ID %.20q... is longer than %d bytes", name, maxIDLength)
		}
		if _, _, err := net.SplitHostPort(c.Peers[name]); err != nil && name != c.ID {
			return nil, fmt.Errorf("the address of %q is not host:port: %w", name, err)
		}
	}
	return peer.NewRoster(names)
}

func (c Config) checkRanges() error {
	switch {
	case c.Retention < 0:
		return fmt.Errorf("the retention is negative: %d", c.Retention)
	case min(c.Grace, c.InFlight, c.StallAfter) < 0:
		return fmt.Errorf("a duration is negative: Grace is %v, InFlight %v and StallAfter %v", c.Grace, c.InFlight, c.StallAfter)
	case max(c.Grace, c.InFlight) > 365*24*time.Hour:
		return fmt.Errorf("a duration is over a year: Grace is %v and InFlight %v", c.Grace, c.InFlight)
	}
	return nil
}
