package transport

import (
	"bytes"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
)

const patience = 30 * time.Second

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// port stays bound for the whole test, so that no other process can take it
// while an agent is down. Until someone listens, it hangs up on callers.
type port struct {
	socket net.Listener
	mutex  sync.Mutex
	tenant *tenant
}

func newPort(t *testing.T) *port {
	p := &port{socket: must(net.Listen("tcp", "127.0.0.1:0"))}
	t.Cleanup(func() { _ = p.socket.Close() })
	go func() {
		for {
			conn, err := p.socket.Accept()
			if err != nil {
				return
			}
			p.handOver(conn)
		}
	}()
	return p
}

func (p *port) handOver(conn net.Conn) {
	p.mutex.Lock()
	tenant := p.tenant
	p.mutex.Unlock()
	if tenant != nil {
		select {
		case tenant.conns <- conn:
			return
		case <-tenant.closed:
		}
	}
	_ = conn.Close()
}

func (p *port) address() string { return p.socket.Addr().String() }

func (p *port) listen() net.Listener {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.tenant = &tenant{Listener: p.socket, conns: make(chan net.Conn), closed: make(chan struct{})}
	return p.tenant
}

type tenant struct {
	net.Listener
	conns  chan net.Conn
	closed chan struct{}
}

func (l *tenant) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *tenant) Close() error {
	close(l.closed)
	return nil
}

// network is a roster with a port for each member.
type network struct {
	t      *testing.T
	roster peer.Roster
	ports  []*port
}

func newNetwork(t *testing.T, names ...string) *network {
	n := &network{t: t, roster: names}
	for range names {
		n.ports = append(n.ports, newPort(t))
	}
	return n
}

// config has so long a timeout that only a closed connection ends a link.
func (n *network) config(rank peer.Rank) Config {
	config := Config{Roster: n.roster, Self: rank, Heartbeat: time.Hour, Deliver: func(peer.Rank, []byte) {}}
	for _, port := range n.ports {
		config.Addresses = append(config.Addresses, port.address())
	}
	return config
}

type delivery struct {
	from  peer.Rank
	frame []byte
}

// agent is a transport, and what its callbacks have told it.
type agent struct {
	*Transport
	t        *testing.T
	inbox    chan delivery
	mutex    sync.Mutex
	alive    []peer.Rank
	refusals []string
}

func (n *network) start(rank peer.Rank, changes ...func(*Config)) *agent {
	a := &agent{t: n.t, inbox: make(chan delivery, 4096)}
	config := n.config(rank)
	config.Deliver = func(from peer.Rank, frame []byte) { a.inbox <- delivery{from, bytes.Clone(frame)} }
	config.Changed = func() {
		a.mutex.Lock()
		defer a.mutex.Unlock()
		a.alive, a.refusals = a.Alive(), a.Refusals()
	}
	for _, change := range changes {
		change(&config)
	}
	if config.Listener == nil {
		config.Listener = n.ports[rank].listen()
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.Transport = must(Start(config))
	a.alive = []peer.Rank{config.Self}
	n.t.Cleanup(func() { _ = a.Close() })
	return a
}

func (a *agent) await(what string, holds func() bool) {
	a.t.Helper()
	eventually(a.t, what, func() bool {
		a.mutex.Lock()
		defer a.mutex.Unlock()
		return holds()
	})
}

func (a *agent) awaitAlive(want ...peer.Rank) {
	a.t.Helper()
	a.await("the right members are alive", func() bool { return slices.Equal(a.alive, want) })
}

func (a *agent) awaitRefusal(want string) {
	a.t.Helper()
	a.await("there is the refusal "+want, func() bool { return strings.Contains(strings.Join(a.refusals, "\n"), want) })
}

func (a *agent) expect(from peer.Rank, frame []byte) {
	a.t.Helper()
	select {
	case got := <-a.inbox:
		if got.from != from || !bytes.Equal(got.frame, frame) {
			a.t.Fatalf("got %.20q (%d bytes) from %d, want %.20q (%d bytes) from %d", got.frame, len(got.frame), got.from, frame, len(frame), from)
		}
	case <-time.After(patience):
		a.t.Fatal("no frame arrived")
	}
}

// call opens a bare connection to a member.
func (n *network) call(to peer.Rank) net.Conn {
	conn := must(net.Dial("tcp", n.ports[to].address()))
	n.t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	return conn
}

// puppet shakes hands with the second member as the first, and leaves the rest to the test.
func (n *network) puppet() net.Conn {
	conn := n.call(1)
	must(conn.Write(n.config(0).hello(n.roster[1], 1).encode()))
	must(readHello(conn))
	return conn
}
