package live

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/journal/memdisk"
	"github.com/assent-go/assent/impl/internal/host/transport"
	"github.com/assent-go/assent/spec"
)

// cluster runs real hosts with the clock of package synctest, pipes for a network, and
// disks in memory. A test also fails if it leaves a goroutine behind.
type cluster struct {
	*testing.T
	roster peer.Roster
	disks  map[string]*memdisk.Disk

	mutex     sync.Mutex
	listeners map[string]*pipeListener
	log       strings.Builder
}

func inCluster(t *testing.T, ids string, test func(*cluster)) {
	synctest.Test(t, func(t *testing.T) {
		test(&cluster{T: t, roster: strings.Fields(ids), disks: map[string]*memdisk.Disk{}, listeners: map[string]*pipeListener{}})
	})
}

func (c *cluster) check(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

// config takes a member's name for its address.
func (c *cluster) config(id string) Config {
	if c.disks[id] == nil {
		c.disks[id] = memdisk.New(uint64(id[0]))
	}
	machine := agent.Defaults()
	machine.Roster, machine.Checks.Validity = c.roster, false
	machine.Self, _ = c.roster.Rank(id)
	return Config{
		Agent: machine, Keeping: record.Config{Retention: 100}, Inbox: 1000,
		Transport: transport.Config{Listener: c.listen(id + ":1"), Dial: c.dial, Addresses: addressesOf(c.roster)},
		Journal:   journal.Config{Dir: "data", Disk: c.disks[id].Start(), Identity: journal.Identity{ID: id, Cluster: "orders", Incarnation: 3}},
		Logger:    slog.New(slog.NewTextHandler(c, nil)).With("agent", id),
	}
}

func addressesOf(roster peer.Roster) (addresses []string) {
	for _, id := range roster {
		addresses = append(addresses, id+":1")
	}
	return addresses
}

func (c *cluster) start(id string, changes ...func(*Config)) *Host {
	c.Helper()
	config := c.config(id)
	for _, change := range changes {
		change(&config)
	}
	h, err := Start(config)
	c.check(err)
	c.Cleanup(func() { _ = h.Close() })
	return h
}

func (c *cluster) startAll(changes ...func(*Config)) (hosts []*Host) {
	for _, id := range c.roster {
		hosts = append(hosts, c.start(id, changes...))
	}
	settle()
	return hosts
}

func withValidity(config *Config) {
	config.Agent.Checks.Validity, config.Agent.ValidityFrom, config.Agent.InFlight = true, slots.At(0), time.Second
}

// settle is long enough for a view to form and for all to be compared.
func settle() {
	time.Sleep(3 * time.Second)
	synctest.Wait()
}

// decide gives hosts a value for each slot from one on.
func decide(from uint64, values string, hosts ...*Host) {
	for _, h := range hosts {
		for i := range len(values) {
			h.Log("").Decide([]byte{values[i]}, from+uint64(i), 0, slots.Mark{}, false)
		}
	}
}

// Write takes the agents' logs.
func (c *cluster) Write(line []byte) (int, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.log.Write(line)
}

// expectLogged counts the lines that have all of some parts.
func (c *cluster) expectLogged(want int, parts ...string) {
	c.Helper()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	count := 0
	for line := range strings.Lines(c.log.String()) {
		if !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(line, part) }) {
			count++
		}
	}
	if count != want {
		c.Errorf("%d lines have %q, want %d:\n%s", count, parts, want, &c.log)
	}
}

// expect takes parts of the status's reasons and problems, and "" for none at all.
func (c *cluster) expect(h *Host, verdict spec.Verdict, reason, problem string) spec.Status {
	c.Helper()
	has := func(lines []string, part string) bool {
		return (part == "") == (len(lines) == 0) && strings.Contains(fmt.Sprint(lines), part)
	}
	status := h.Status()
	if status.Verdict != verdict || !has(status.Reasons, reason) || !has(status.Problems, problem) {
		c.Errorf("%s says %s, for %q, with %q; want %s, for %q, with %q", h.id, status.Verdict, status.Reasons, status.Problems, verdict, reason, problem)
	}
	return status
}

type pipeListener struct {
	conns  chan net.Conn
	closed context.Context
	close  func()
}

func (c *cluster) listen(address string) *pipeListener {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	closed, cancel := context.WithCancel(context.Background())
	c.listeners[address] = &pipeListener{make(chan net.Conn), closed, cancel}
	return c.listeners[address]
}

func (c *cluster) dial(ctx context.Context, address string) (net.Conn, error) {
	c.mutex.Lock()
	listener := c.listeners[address]
	c.mutex.Unlock()
	if listener != nil {
		near, far := net.Pipe()
		select {
		case listener.conns <- far:
			return near, nil
		case <-listener.closed.Done():
		case <-ctx.Done():
		}
	}
	return nil, net.ErrClosed
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed.Done():
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Close() error {
	l.close()
	return nil
}

func (l *pipeListener) Addr() net.Addr { return &net.TCPAddr{} }
