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

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/internal/host/certs"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/live"
	"github.com/assent-go/assent/impl/internal/host/transport"
)

const (
	defaultRetention = 1 << 20
	maxRetention     = 1 << 27
	inboxSize        = 1 << 16
	maxMembers       = 1024
	maxIDLength      = 255
)

// Start starts an agent. It does not wait for the others, which may start in any order.
func Start(config Config) (*Agent, error) {
	config.Listen = cmp.Or(config.Listen, config.Peers[config.ID])
	settings, err := config.resolve()
	switch {
	case err != nil && config.Listener != nil:
		return nil, errors.Join(err, config.Listener.Close())
	case err != nil:
		return nil, err
	case config.Listener == nil:
		if settings.Transport.Listener, err = net.Listen("tcp", config.Listen); err != nil {
			return nil, fmt.Errorf("cannot listen for peers: %w", err)
		}
	}
	host, err := live.Start(settings)
	if err != nil {
		return nil, err
	}
	return &Agent{reporter: reporter{host.Log("")}, handle: host.Handle(), host: host, config: config}, nil
}

func (c Config) resolve() (live.Config, error) {
	roster, addresses, rosterErr := c.roster()
	algorithm, digestErr := digest.Parse(c.Digest)
	if err := cmp.Or(rosterErr, c.checkListener(), digestErr, c.Tree.problem, c.checkRanges()); err != nil {
		return live.Config{}, err
	}
	if c.Tree.builder == nil {
		c.Tree = KAry(agent.DefaultFanOut)
	}
	machine := agent.Defaults()
	machine.Roster, machine.Digest, machine.Builder, machine.AllPoints = roster, algorithm, c.Tree.builder, c.AllPoints
	machine.Self, _ = roster.Rank(c.ID)
	machine.Checks = rounds.Checks{Validity: !c.SkipValidity, Once: c.Once}
	if c.ValidityFrom != nil {
		machine.ValidityFrom = slots.At(*c.ValidityFrom)
	}
	machine.Remote, machine.RequireCompared = c.Remote, c.RequireCompared
	if machine.Timing.Interval = cmp.Or(c.Interval, machine.Timing.Interval); c.Interval == 0 {
		machine.Timing.Thrift = agent.DefaultThrift
	}
	machine.Grace, machine.InFlight, machine.StallAfter = c.Grace, cmp.Or(c.InFlight, machine.InFlight), cmp.Or(c.StallAfter, machine.StallAfter)
	skew := "not set"
	if machine.OwnClocks = c.ClockSkew == nil; !machine.OwnClocks {
		machine.Skew, skew = *c.ClockSkew, c.ClockSkew.String()
	}

	predicates := circuit.ProgramOf(c.Predicates)
	network := transport.Config{Listener: c.Listener, Addresses: addresses, TLS: c.TLS, Settings: []transport.Setting{
		{Name: "cluster", Value: c.Cluster},
		{Name: "incarnation", Value: strconv.FormatUint(c.Incarnation, 10)},
		{Name: "digest", Value: algorithm.String()},
		{Name: "validity", Value: strconv.FormatBool(!c.SkipValidity)},
		{Name: "once", Value: strconv.FormatBool(c.Once)},
		{Name: "tree", Value: c.Tree.name},
		{Name: "all-points", Value: strconv.FormatBool(c.AllPoints)},
		{Name: "grace", Value: c.Grace.String()},
		{Name: "clock-skew", Value: skew},
		{Name: "predicates", Value: fmt.Sprintf("%d with fingerprint %.8v", len(predicates.Texts()), predicates.Fingerprint())},
	}}
	return live.Config{
		Agent: machine, Transport: network, Inbox: inboxSize, Predicates: predicates, Health: c.Health,
		Journal: journal.Config{
			Dir: c.DataDir, Synchronous: c.Synchronous,
			Identity: journal.Identity{ID: c.ID, Cluster: c.Cluster, Incarnation: c.Incarnation, Digest: algorithm},
		},
		Keeping: record.Config{Retention: cmp.Or(c.Retention, defaultRetention), Once: c.Once},
		Logger:  cmp.Or(c.Logger, slog.New(slog.DiscardHandler)).With("agent", c.ID),
	}, nil
}

// roster gives the members, and the address of each.
func (c Config) roster() (roster peer.Roster, addresses []string, err error) {
	if c.ID == "" {
		return nil, nil, errors.New("the agent has no ID")
	}
	names := slices.Collect(maps.Keys(c.Peers))
	if _, listed := c.Peers[c.ID]; !listed {
		names = append(names, c.ID)
	}
	if len(names) > maxMembers {
		return nil, nil, fmt.Errorf("the roster has %d members, and the limit is %d", len(names), maxMembers)
	}
	if roster, err = peer.NewRoster(names); err != nil {
		return nil, nil, err
	}
	for _, name := range roster {
		address := c.Peers[name]
		if len(name) > maxIDLength {
			return nil, nil, fmt.Errorf("the ID %.20q... is longer than %d bytes", name, maxIDLength)
		}
		if name == c.ID {
			address = ""
		} else if err := c.checkAddress(fmt.Sprintf("the address of %q", name), address); err != nil {
			return nil, nil, err
		}
		addresses = append(addresses, address)
	}
	return roster, addresses, nil
}

func (c Config) checkAddress(what, address string) error {
	switch _, port, err := net.SplitHostPort(address); {
	case err != nil:
		return fmt.Errorf("%s is not host:port: %w", what, err)
	case port == "":
		return fmt.Errorf("%s is not host:port: %q has no port", what, address)
	case c.TLS == nil && !c.Insecure && !transport.IsLoopback(address):
		return fmt.Errorf("%s, %s, is not on loopback: set TLS, or Insecure", what, address)
	}
	return nil
}

func (c Config) checkListener() error {
	if c.TLS != nil {
		if err := certs.Check(c.TLS, c.ID); err != nil {
			return err
		}
	}
	switch {
	case c.Listener != nil:
		return c.checkAddress("the listener's address", c.Listener.Addr().String())
	case c.Listen == "":
		return fmt.Errorf("agent %q has nowhere to listen: give an address to listen on, or its own among the peers", c.ID)
	}
	return c.checkAddress("the address to listen on", c.Listen)
}

func (c Config) checkRanges() error {
	switch {
	case c.Retention < 0:
		return fmt.Errorf("the retention is negative: %d", c.Retention)
	case c.Retention > maxRetention:
		return fmt.Errorf("the retention is %d, and the limit is %d", c.Retention, maxRetention)
	case c.Predicates != nil && circuit.ProgramOf(c.Predicates).IsEmpty():
		return errors.New("the set of predicates is nil or empty: make it with predicate.New or predicate.Parse")
	case !(c.RequireCompared >= 0 && c.RequireCompared <= 100):
		return fmt.Errorf("the share of slots that must be compared is %v, and must be a percentage from 0 to 100", c.RequireCompared)
	case c.Interval < 0 || c.Interval > time.Second:
		return fmt.Errorf("the interval is %v, and must be from 0 to 1s", c.Interval)
	case min(c.Grace, c.InFlight, c.StallAfter) < 0:
		return fmt.Errorf("a duration is negative: Grace is %v, InFlight %v and StallAfter %v", c.Grace, c.InFlight, c.StallAfter)
	case c.ClockSkew != nil && *c.ClockSkew < 0:
		return fmt.Errorf("the clock skew is negative: %v", *c.ClockSkew)
	case max(c.Grace, c.InFlight) > 365*24*time.Hour:
		return fmt.Errorf("a duration is over a year: Grace is %v and InFlight %v", c.Grace, c.InFlight)
	}
	return nil
}
