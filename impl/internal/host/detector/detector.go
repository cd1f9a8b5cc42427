// Package detector finds the agents that have died or frozen without a word.
//
// It runs hashicorp/memberlist over the agents' own links, so membership needs no
// port or key of its own, and only members of the roster can take part. When
// memberlist gives a member up, the link to it is cut. A member is back as soon
// as it answers a handshake, and memberlist is then told of it again.
//
// The protocol's safety does not rest on any of this: a wrong suspicion costs a
// change of view.
package detector

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// Links is the network that a detector uses and rules over.
type Links interface {
	// Send must not block, or keep the packet.
	Send(to peer.Rank, packet []byte)
	Open(ctx context.Context, to peer.Rank) (net.Conn, error)
	Alive() []peer.Rank
	Cut(rank peer.Rank)
}

// A silent member is suspected after about one probe, and given up three to six later.
const (
	probeInterval = 500 * time.Millisecond
	streamTimeout = 3 * time.Second
)

// Detector is one agent's part in membership. It is safe for concurrent use.
type Detector struct {
	carrier *carrier
	list    *memberlist.Memberlist
	running sync.WaitGroup
}

// New returns a detector that takes packets and streams, and holds them until Start.
func New(self peer.Rank) *Detector { return &Detector{carrier: newCarrier(self)} }

// Start begins to probe the members that have a link.
func (d *Detector) Start(links Links, logger *slog.Logger) (err error) {
	d.carrier.links = links
	config := memberlist.DefaultLANConfig()
	config.Name, config.Transport, config.Events = nameOf(d.carrier.self), d.carrier, verdicts{links}
	config.Logger = slog.NewLogLogger(logger.With("component", "memberlist").Handler(), slog.LevelDebug)
	config.ProbeInterval, config.ProbeTimeout, config.TCPTimeout = probeInterval, probeInterval/2, streamTimeout
	config.SuspicionMult, config.SuspicionMaxTimeoutMult, config.AwarenessMaxMultiplier = 3, 2, 2
	// Packets already travel over TCP, and are too small to gain by compression.
	config.DisableTcpPings, config.EnableCompression = true, false
	if d.list, err = memberlist.Create(config); err != nil {
		return fmt.Errorf("cannot start the failure detector: %w", err)
	}
	d.running.Go(d.enrol)
	return nil
}

// Deliver takes a packet from a peer's detector. It does not block, or keep the packet.
func (d *Detector) Deliver(from peer.Rank, packet []byte) { d.carrier.deliver(from, packet) }

// Stream takes a connection that a peer's detector opened.
func (d *Detector) Stream(conn net.Conn) { d.carrier.admit(conn) }

// Watched lists the members that memberlist takes to be alive, in order.
func (d *Detector) Watched() (ranks []peer.Rank) {
	for _, node := range d.list.Members() {
		if rank, named := rankOf(node); named {
			ranks = append(ranks, rank)
		}
	}
	slices.Sort(ranks)
	return ranks
}

// Close stops the detector. It may be called again, and without Start.
func (d *Detector) Close() {
	d.carrier.stop()
	if d.list != nil {
		_ = d.list.Shutdown() // It returns no error.
	}
	d.running.Wait()
}

// enrol brings every member that has a link into memberlist. One exchange
// tells of all whom the peer knows, so few are needed.
func (d *Detector) enrol() {
	for {
		select {
		case <-d.carrier.running.Done():
			return
		case <-time.After(probeInterval):
		}
		watched := d.Watched()
		for _, rank := range d.carrier.links.Alive() {
			if _, found := slices.BinarySearch(watched, rank); !found && rank != d.carrier.self {
				// After a failure the next pass tries again.
				_, _ = d.list.Join([]string{addressOf(rank).String()})
				watched = d.Watched()
			}
		}
	}
}

// verdicts acts on what memberlist concludes.
type verdicts struct{ links Links }

func (v verdicts) NotifyLeave(node *memberlist.Node) {
	if rank, named := rankOf(node); named {
		v.links.Cut(rank)
	}
}

func (verdicts) NotifyJoin(*memberlist.Node)   {}
func (verdicts) NotifyUpdate(*memberlist.Node) {}

func nameOf(rank peer.Rank) string { return strconv.FormatUint(uint64(rank), 10) }

func rankOf(node *memberlist.Node) (peer.Rank, bool) {
	rank, err := strconv.ParseUint(node.Name, 10, 32)
	return peer.Rank(rank), err == nil
}
