package transport

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
)

func awaitHangUp(t *testing.T, conn net.Conn) {
	t.Helper()
	if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatal("the connection stayed open")
	}
}

func TestFramesArriveWholeAndInOrder(t *testing.T) {
	n := newNetwork(t, "a", "b")
	agents := []*agent{n.start(0), n.start(1)}
	for from, sender := range agents {
		sender.awaitAlive(0, 1)
		sizes := []int{0, 1, 126, 127, 128, keptBuffer, keptBuffer + 1, 3}
		for _, size := range sizes {
			frame := bytes.Repeat([]byte{byte(size)}, size)
			sender.Send(peer.Rank(1-from), frame)
			clear(frame)
		}
		for _, size := range sizes {
			agents[1-from].expect(peer.Rank(from), bytes.Repeat([]byte{byte(size)}, size))
		}
	}
}

func TestStatsCountWhatIsSentAndDropped(t *testing.T) {
	n := newNetwork(t, "a", "b", "c")
	a, _ := n.start(0), n.start(1)
	a.awaitAlive(0, 1)
	for to := range peer.Rank(4) { // itself, alive, absent, unknown
		a.Send(to, []byte("hello"))
	}
	eventually(t, "the counts are right", func() bool { return a.Stats() == Stats{FramesSent: 1, BytesSent: 6, FramesDropped: 3} })
}

func TestFrameLimit(t *testing.T) {
	n := newNetwork(t, "a", "b", "c")
	b, c := n.start(1), n.start(2)
	b.awaitAlive(1, 2)
	frame := make([]byte, MaxFrame+1)
	b.Send(2, frame)
	b.Send(2, frame[:MaxFrame])
	c.expect(1, frame[:MaxFrame])

	conn := n.puppet()
	b.awaitAlive(0, 1, 2)
	must(conn.Write(binary.AppendUvarint(nil, MaxFrame+2)))
	awaitHangUp(t, conn)
	b.awaitAlive(1, 2)
}

func TestAnyMemberCanRestart(t *testing.T) {
	n := newNetwork(t, "a", "b", "c")
	agents := []*agent{n.start(0), n.start(1), n.start(2)}
	for rank := range peer.Rank(3) {
		next := (rank + 1) % 3
		agents[next].awaitAlive(0, 1, 2)
		if err := agents[rank].Close(); err != nil {
			t.Fatal(err)
		}
		other := 3 - rank - next
		agents[next].awaitAlive(min(next, other), max(next, other))
		agents[rank] = n.start(rank)
		for _, a := range agents {
			a.awaitAlive(0, 1, 2)
		}
		agents[next].Send(rank, []byte("welcome back"))
		agents[rank].expect(next, []byte("welcome back"))
	}
}

func TestNewConnectionReplacesAStaleOne(t *testing.T) {
	n := newNetwork(t, "a", "b")
	b := n.start(1)
	stale := n.puppet()
	b.awaitAlive(0, 1)
	must(n.puppet().Write([]byte{2, 'x'}))
	b.expect(0, []byte("x"))
	awaitHangUp(t, stale)
}

func TestSilentPeerGetsHeartbeatsAndThenLosesItsLink(t *testing.T) {
	n := newNetwork(t, "a", "b")
	b := n.start(1, func(c *Config) { c.Heartbeat, c.Timeout = time.Millisecond, time.Second })
	heard, err := io.ReadAll(n.puppet())
	if err != nil || len(heard) == 0 || len(bytes.Trim(heard, "\x00")) != 0 {
		t.Fatalf("heard %q and then %v, want heartbeats and then the end", heard, err)
	}
	b.awaitAlive(1)
}

func TestLinkUsesTheShorterHeartbeat(t *testing.T) {
	n := newNetwork(t, "a", "b")
	n.start(0, func(c *Config) { c.Heartbeat, c.Timeout = time.Millisecond, time.Hour })
	b := n.start(1)
	eventually(t, "the slow end sends heartbeats", func() bool { return b.Stats().BytesSent >= 3 })
}

func TestFrozenPeerHoldsUpNobody(t *testing.T) {
	n := newNetwork(t, "a", "b", "c")
	b, c := n.start(1), n.start(2)
	n.puppet()
	b.awaitAlive(0, 1, 2)
	frame := make([]byte, 1<<20)
	for sent := 0; b.Stats().FramesDropped == 0; sent++ {
		if sent == 200 {
			t.Fatal("the queue has no bound")
		}
		b.Send(0, frame)
	}
	b.Send(2, []byte("still here"))
	c.expect(1, []byte("still here"))
}

func TestSteadyTrafficAllocatesNothing(t *testing.T) {
	n := newNetwork(t, "a", "b")
	arrived := make(chan struct{})
	a := n.start(0)
	n.start(1, func(c *Config) { c.Deliver = func(peer.Rank, []byte) { arrived <- struct{}{} } })
	a.awaitAlive(0, 1)
	frame := make([]byte, 100)
	if allocations := testing.AllocsPerRun(300, func() { a.Send(1, frame); <-arrived }); allocations != 0 {
		t.Fatalf("%v allocations per frame", allocations)
	}
}

func TestCloseLeavesNoGoroutine(t *testing.T) {
	n := newNetwork(t, "a", "b", "c")
	n.ports[2].listen() // Never accepts, so that handshakes hang.
	a, b := n.start(0), n.start(1)
	stranger := n.call(0)
	a.awaitAlive(0, 1)
	if err := errors.Join(a.Close(), b.Close(), a.Close(), n.ports[2].tenant.Close()); err != nil {
		t.Fatal(err)
	}
	awaitHangUp(t, stranger)
	eventually(t, "no goroutine is left", func() bool {
		stacks := make([]byte, 1<<20)
		dump := string(stacks[:runtime.Stack(stacks, true)])
		return !strings.Contains(dump, "(*link)") && !strings.Contains(dump, "(*Transport)")
	})
}

func TestStartRejectsBadConfigurations(t *testing.T) {
	n := newNetwork(t, "a", "b")
	for want, change := range map[string]func(*Config){
		"rank 2 is not in a roster of 2":  func(c *Config) { c.Self = 2 },
		"1 addresses were given for 2":    func(c *Config) { c.Addresses = c.Addresses[:1] },
		`the address of "b" is "nowhere"`: func(c *Config) { c.Addresses[1] = "nowhere" },
		"a listener is required":          func(c *Config) { c.Listener = nil },
		"a Deliver function is required":  func(c *Config) { c.Deliver = nil },
		"must be at least 1ms":            func(c *Config) { c.Heartbeat = -1 },
		"must be longer than":             func(c *Config) { c.Timeout = time.Second },
		`setting "x" is given twice`:      func(c *Config) { c.Settings = []Setting{{"x", "1"}, {"x", "2"}} },
		"and the limit is 1048576":        func(c *Config) { c.Settings = []Setting{{"x", strings.Repeat("x", maxHello)}} },
	} {
		config := n.config(0)
		config.Listener = n.ports[0].socket
		change(&config)
		if _, err := Start(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
