// Package transport carries opaque frames between agents over TCP, and says
// which agents can be reached.
//
// Delivery is best effort, because the protocol resends. A frame arrives whole
// or not at all, at most once, and in order. [Transport.Send] never blocks: each
// peer has its own bounded queue and goroutines, so a frozen one holds up nobody.
//
// # Links
//
// Two agents share one connection, dialled by the one that is earlier in the
// roster. The later one dials too while there is no link, but only to knock: it
// shakes hands and hangs up. The knock cuts the other's backoff short, and it
// reveals a misconfigured agent that nobody would have dialled.
//
// Both ends of a handshake send their names, roster, settings and the cluster that they
// read. Each judges for itself, so both can say why they refuse the other.
//
// # Dead links
//
// A peer is alive while its link is up. A link goes down when the connection
// closes, or after silence for [Config.Timeout], and is then dialled again. Any
// frame counts as a sign of life, so only an idle link carries heartbeats, of one byte each.
//
// # Limits
//
// A frame holds at most [MaxFrame] bytes, and at most [MaxQueued] bytes wait
// for each peer. A handshake may take 5 seconds and 1 MiB. Of the connections
// that have not yet said who they are, the newest 64, and one more for each
// member, are kept.
//
// With [Config.TLS], both ends of every connection show a certificate before
// anything else is said, and it must name the ID that its holder then gives.
package transport

import (
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// Transport is one agent's end of the network. It is safe for concurrent use.
type Transport struct {
	config Config
	// boot tells this run from any other agent that uses the same name.
	boot uint64
	// links is indexed by rank, and is nil at the agent's own.
	links     []*link
	refusals  refusals
	strangers strangers
	// changes holds a token while a call of Config.Changed is owed.
	changes chan struct{}

	framesSent, bytesSent, framesDropped atomic.Uint64

	stop    func() error
	running sync.WaitGroup
}

// Stats counts traffic since the start.
type Stats struct {
	// FramesSent counts the frames written to a connection, heartbeats aside.
	FramesSent uint64
	// BytesSent counts those frames with their length prefixes, and heartbeats.
	BytesSent uint64
	// FramesDropped counts the frames given to Send that were never written.
	FramesDropped uint64
}

// Start begins to accept and to dial, and does not wait for any peer. The
// callbacks may run before it returns. If it succeeds, it owns the listener.
func Start(config Config) (*Transport, error) {
	config = config.withDefaults()
	if err := config.check(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	t := &Transport{
		config:    config,
		boot:      rand.Uint64(),
		links:     make([]*link, len(config.Roster)),
		refusals:  refusals{limit: spareStrangers + len(config.Roster)},
		strangers: strangers{limit: spareStrangers + len(config.Roster)},
		changes:   make(chan struct{}, 1),
		stop: sync.OnceValue(func() error {
			cancel()
			return config.Listener.Close()
		}),
	}
	for i := range t.links {
		if rank := peer.Rank(i); rank != config.Self {
			t.links[i] = newLink(t, rank)
		}
	}
	for _, link := range t.links {
		if link != nil {
			t.running.Go(func() { link.maintain(ctx) })
		}
	}
	t.running.Go(func() { t.accept(ctx) })
	t.running.Go(func() { t.announceChanges(ctx) })
	return t, nil
}

// Send queues a copy of frame, and never blocks. The frame is dropped if it is
// too large, if the queue is full, or if to is not another member that is alive.
func (t *Transport) Send(to peer.Rank, frame []byte) {
	if len(frame) > MaxFrame {
		t.config.Logger.Error("dropped a frame over the size limit", "bytes", len(frame), "limit", MaxFrame)
	} else if int(to) < len(t.links) && t.links[to] != nil && t.links[to].queue.push(frame) {
		return
	}
	t.framesDropped.Add(1)
}

// Alive lists the members that can be reached, in order, this agent included.
func (t *Transport) Alive() []peer.Rank {
	var alive []peer.Rank
	for rank, link := range t.links {
		if link == nil || link.current.Load() != nil {
			alive = append(alive, peer.Rank(rank))
		}
	}
	return alive
}

// Refusals says, in sorted sentences, with whom this agent cannot work and why.
// A refusal ends when a link to that peer comes up, or soon after the last attempt.
func (t *Transport) Refusals() []string {
	return t.refusals.list()
}

// Stats returns the counters.
func (t *Transport) Stats() Stats {
	return Stats{
		FramesSent:    t.framesSent.Load(),
		BytesSent:     t.bytesSent.Load(),
		FramesDropped: t.framesDropped.Load(),
	}
}

// Close closes the listener and every connection, and waits for every goroutine
// and callback to return. It may be called again, but not from a callback.
func (t *Transport) Close() error {
	err := t.stop()
	t.running.Wait()
	return err
}

func (t *Transport) changed() { signal(t.changes) }

// announceChanges is the only caller of Config.Changed, so a slow callback
// delays no link.
func (t *Transport) announceChanges(ctx context.Context) {
	sweep := time.NewTicker(maxBackoff)
	defer sweep.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-t.changes:
			t.config.Changed()
		case now := <-sweep.C:
			if t.refusals.expire(now) {
				t.changed()
			}
		}
	}
}

// signal leaves a token in a channel that has room for one.
func signal(tokens chan<- struct{}) {
	select {
	case tokens <- struct{}{}:
	default:
	}
}
