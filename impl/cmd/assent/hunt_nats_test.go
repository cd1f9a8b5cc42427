//go:build hunt && nats

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

func TestHuntNats(t *testing.T) { campaign(t, startNatsHunt) }

// natsHunt has two judges. "assent nats" compares the replicas of the soak's streams, and of one more, the
// ledger. The oracle hears what the ledger's clients are told. Its nodes are the servers that they connect to.
//
// JetStream does not promise that a get is linearizable. So a client confirms what it got, with a
// publish on condition that nothing has followed, and only then reports a read.
type natsHunt struct {
	*natsLoad
	round     *round
	monitor   natsWatcher
	witnesses []witness
	ledgers   []jetstream.Stream
	clients   []jetstream.JetStream
	// proxies has, for each server, those that carry its routes.
	proxies map[*natsServer][]*proxy
}

const ledgerSubject = "LEDGER.entry"

func startNatsHunt(r *round) quarry {
	c := newNats(r.T, *soakVersion, 4)
	h := &natsHunt{round: r, proxies: map[*natsServer][]*proxy{}}
	h.startBehindProxies(c)
	r.Cleanup(func() { h.keepStores(c) })
	c.js = c.connect(c.servers...)
	// The last kind is in memory, and would not survive the death of all servers.
	h.natsLoad = startNatsLoad(c, len(natsKinds)-1, r.seed)
	c.create(h.ledger())
	for _, s := range c.servers {
		client := c.connect(s)
		c.retry("the ledger", func(ctx context.Context) error {
			stream, err := client.Stream(ctx, h.ledger().Name)
			if err == nil {
				h.ledgers = append(h.ledgers, stream)
			}
			return err
		})
		h.clients, h.witnesses, r.servers[s.name] = append(h.clients, client), append(h.witnesses, r.witness(s.name)), s.process
	}
	h.monitor = c.watch("--settle", "10s", "--state-every", "1m")
	r.servers["assent"] = h.monitor.process
	return h
}

// ledger lets any replica answer the canary's gets.
func (h *natsHunt) ledger() jetstream.StreamConfig {
	return jetstream.StreamConfig{Name: "LEDGER", AllowDirect: h.round.canary}
}

func (h *natsHunt) startBehindProxies(c *natsCluster) {
	for _, s := range c.servers {
		// Servers tell each other where they are. That address must lead nowhere, or it would be a way round.
		deadEnd, err := net.Listen("tcp", "127.0.0.1:0")
		check(c, err)
		c.Cleanup(func() { _ = deadEnd.Close() })
		var routes []string
		for _, peer := range c.servers {
			if peer != s {
				p := newProxy(h.round.T, peer.route)
				h.proxies[s], h.proxies[peer], routes = append(h.proxies[s], p), append(h.proxies[peer], p), append(routes, fmt.Sprintf("%q", "nats://"+p.address))
			}
		}
		c.configure(s, fmt.Sprintf("cluster {name: c, listen: %q, advertise: %q, routes: [%s]}", s.route, deadEnd.Addr().String(), strings.Join(routes, ",")))
		s.launch()
	}
	for _, s := range c.servers {
		s.await("")
	}
}

// keepStores saves the servers' files if the round has failed.
func (h *natsHunt) keepStores(c *natsCluster) {
	for _, s := range c.servers {
		s.end(syscall.SIGKILL)
	}
	for _, s := range c.servers {
		if c.Failed() {
			check(c, os.CopyFS(filepath.Join(c.ArtifactDir(), s.name), os.DirFS(s.dir)))
		}
	}
}

func (h *natsHunt) request(ctx context.Context, random *rand.Rand, serial uint64) {
	h.allowed.Store(min(h.allowed.Load(), h.stored.Load()+200) + 3) // The soak's load keeps pace with the clients.
	server, value := random.IntN(len(h.servers)), fmt.Append(nil, serial)
	if random.IntN(2) == 0 {
		h.append(ctx, server, value)
		return
	}
	w, start := h.witnesses[server], time.Now()
	last, err := h.ledgers[server].GetLastMsgForSubject(ctx, ledgerSubject)
	if err != nil {
		return
	}
	w.Decide(assent.Decision{Slot: last.Sequence, Value: last.Data})
	if h.round.canary {
		w.Read(last.Sequence, start, time.Now())
		return
	}
	condition := jetstream.WithExpectLastSequence(last.Sequence)
	if random.IntN(2) == 0 {
		condition = jetstream.WithExpectLastSequencePerSubject(last.Sequence)
	}
	start = time.Now()
	if slot := h.append(ctx, server, value, condition); slot != 0 {
		w.Read(last.Sequence, start, time.Now())
		w.Decide(assent.Decision{Slot: slot, Value: value, Prev: last.Sequence, HasPrev: last.Sequence < slot})
	}
}

// append gives the sequence of the message, or 0 if it was not acknowledged.
func (h *natsHunt) append(ctx context.Context, server int, value []byte, conditions ...jetstream.PublishOpt) uint64 {
	w, start := h.witnesses[server], time.Now()
	w.Propose(value)
	ack, err := h.clients[server].Publish(ctx, ledgerSubject, value, append(conditions, jetstream.WithRetryAttempts(0))...)
	if err == nil {
		w.Ack(ack.Sequence, value, start, time.Now())
		return ack.Sequence
	}
	if refusal, refused := errors.AsType[*jetstream.APIError](err); refused && refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence {
		w.Reject(value)
	}
	return 0
}

// target is the ledger half of the time.
func (h *natsHunt) target() jetstream.StreamConfig {
	if other := h.streams[h.round.IntN(len(h.streams))]; h.round.IntN(2) == 0 {
		return other
	}
	return h.ledger()
}

// victim leads some stream.
func (h *natsHunt) victim() *natsServer {
	stream := h.target().Name
	leader := h.info(stream).Cluster.Leader
	h.round.note("  of %s, which leads %s", leader, stream)
	return h.server(leader)
}

// outage is often long enough for an election, which comes after 4 to 9 seconds.
func (h *natsHunt) outage() { h.round.linger(12 * time.Second) }

func (h *natsHunt) stopAndStart(signal syscall.Signal, servers ...*natsServer) {
	for _, s := range servers {
		s.end(signal)
	}
	h.round.linger(5 * time.Second)
	for _, s := range servers {
		s.launch()
	}
	for _, s := range servers {
		s.await("")
	}
}

func (h *natsHunt) cutOff(mode int32) {
	victim := h.victim()
	for _, p := range h.proxies[victim] {
		p.mode.Store(mode)
	}
	h.outage()
	for _, p := range h.proxies[victim] {
		p.mode.Store(passing)
	}
	h.rejoin(victim)
}

// rejoin waits for a server to be healthy. A deposed leader drops its uncommitted entries at one every few
// seconds, which can outlast a round. Then the others are restarted, so that they send it a snapshot instead.
func (h *natsHunt) rejoin(victim *natsServer) {
	for deadline := time.Now().Add(20 * time.Second); time.Now().Before(deadline); time.Sleep(200 * time.Millisecond) {
		if victim.isHealthy("") {
			return
		}
	}
	h.round.note("  %s is slow to catch up, so the others are restarted", victim.name)
	h.stopAndStart(syscall.SIGTERM, slices.DeleteFunc(slices.Clone(h.servers), func(s *natsServer) bool { return s == victim })...)
	victim.await("")
}

func (h *natsHunt) faults() map[string]func() {
	faults := map[string]func(){
		"kill":     func() { h.stopAndStart(syscall.SIGKILL, h.victim()) },
		"kill-all": func() { h.stopAndStart(syscall.SIGKILL, h.servers...) },
		// A server that is asked to stop takes snapshots, and compacts its Raft logs.
		"restart": func() { h.stopAndStart(syscall.SIGTERM, h.victim()) },
		"pause": func() {
			victim := h.victim()
			victim.signal(syscall.SIGSTOP)
			h.outage()
			victim.signal(syscall.SIGCONT)
			h.rejoin(victim)
		},
		"partition": func() { h.cutOff(resetting) },
		"stall":     func() { h.cutOff(swallowing) },
	}
	// The soak has the rest. Those that remove messages spare the ledger.
	for _, fault := range natsFaults {
		if name := strings.ReplaceAll(fault.name, " ", "-"); faults[name] == nil {
			faults[name] = func() {
				stream := h.streams[h.round.IntN(len(h.streams))]
				if slices.Contains([]string{"scale", "leader change"}, fault.name) {
					stream = h.target()
				}
				h.round.note("  of %s", stream.Name)
				fault.do(h.natsLoad, stream, h.round.Rand, func() { h.round.linger(2 * time.Second) })
			}
		}
	}
	return faults
}

func (h *natsHunt) settle() {
	h.stop()
	h.awaitHealth(h.ledger().Name)
	last := h.info(h.ledger().Name).State.LastSeq
	for server := range h.servers {
		var read uint64
		h.retry("the ledger to be read", func(ctx context.Context) error { return h.readLedger(ctx, server, &read, last) })
	}
	if !h.round.canary {
		h.monitor.await("a certificate", func(status spec.Status) bool { return status.Verdict == spec.Certified })
		h.audit(exitCertified, "--settle", "10s")
	}
}

// readLedger reports the messages after read, from a replica that JetStream chooses. None is ever deleted, so a gap is a loss.
func (h *natsHunt) readLedger(ctx context.Context, server int, read *uint64, last uint64) error {
	consumer, err := h.ledgers[server].CreateConsumer(ctx, jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: *read + 1, AckPolicy: jetstream.AckNonePolicy, Replicas: 1, MemoryStorage: true,
	})
	if err != nil {
		return err
	}
	batch, err := consumer.FetchNoWait(int(last))
	if err != nil {
		return err
	}
	for message := range batch.Messages() {
		about, err := message.Metadata()
		if err != nil {
			return err
		}
		h.witnesses[server].Decide(assent.Decision{Slot: about.Sequence.Stream, Value: message.Data(), Prev: *read, HasPrev: true})
		*read = about.Sequence.Stream
	}
	if *read < last {
		return fmt.Errorf("it was read to %d of %d", *read, last)
	}
	return nil
}
