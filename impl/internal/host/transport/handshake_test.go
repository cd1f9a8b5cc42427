package transport

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
)

func settings(list ...Setting) func(*Config) { return func(c *Config) { c.Settings = list } }

func TestDifferentSettingsAreRefusedOnBothSidesUntilMended(t *testing.T) {
	n := newNetwork(t, "a", "b")
	a := n.start(0, settings(Setting{"cluster", "red"}, Setting{"digest", "xxh3"}))
	b := n.start(1, settings(Setting{"cluster", "blue\n"}))
	a.awaitRefusal(`refused agent "b": setting "cluster" is "red" here and "blue\n" there; setting "digest" is "xxh3" here and not set there`)
	b.awaitRefusal(`refused agent "a": setting "cluster" is "blue\n" here and "red" there; setting "digest" is not set here and "xxh3" there`)
	a.awaitAlive(0)

	_ = b.Close()
	n.start(1, settings(Setting{"digest", "xxh3"}, Setting{"cluster", "red"}))
	a.awaitAlive(0, 1)
	a.await("the refusal is over", func() bool { return len(a.refusals) == 0 })
}

func TestAgentsOfDifferentClustersAreRefusedOnBothSides(t *testing.T) {
	t.Parallel()
	n, began := newNetwork(t, "a", "b", "c"), time.Now()
	a, b, c := n.start(0, func(c *Config) { c.Reads = "red" }), n.start(1, func(c *Config) { c.Reads = "blue" }), n.start(2)
	a.awaitRefusal(`refused agent "b": it reads cluster "blue", and this agent reads cluster "red"`)
	b.awaitRefusal(`refused agent "a": it reads cluster "red", and this agent reads cluster "blue"`)
	a.awaitRefusal(`refused agent "c": it has not identified a cluster, and this agent reads cluster "red"`)
	if waited := time.Since(began); waited < bindingTime {
		t.Errorf("an agent had only %v to identify its cluster", waited)
	}
	c.awaitRefusal(`refused agent "a": it reads cluster "red", and this agent has not identified a cluster`)
	a.awaitAlive(0)

	_ = c.Close()
	n.start(2, func(c *Config) { c.Reads = "red" })
	a.awaitAlive(0, 2)
	a.await("only b is refused", func() bool { return len(a.refusals) == 1 })
}

func TestAgentThatNobodyDialsIsRefusedUntilItLeaves(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, "a", "b")
	a := n.start(0, func(c *Config) { c.Roster, c.Addresses = c.Roster[:1], c.Addresses[:1] })
	b := n.start(1)
	a.awaitRefusal(`refused agent "b": the roster is ["a"] here and ["a" "b"] there`)
	b.awaitRefusal(`refused agent "a": the roster is ["a" "b"] here and ["a"] there`)
	_ = b.Close()
	a.await("the refusal expires", func() bool { return len(a.refusals) == 0 })
}

func TestWrongAddressIsRefusedOnBothSides(t *testing.T) {
	n := newNetwork(t, "a", "b", "c")
	a := n.start(0, func(c *Config) { c.Addresses[1] = c.Addresses[2] })
	c := n.start(2)
	a.awaitRefusal(`refused agent "c": it answers at the address given for "b"`)
	c.awaitRefusal(`refused agent "a": it dialled the address it has for "b", and reached "c"`)
	a.awaitAlive(0, 2)
}

func TestSecondAgentWithATakenIDIsRefused(t *testing.T) {
	for rank := range peer.Rank(2) {
		n := newNetwork(t, "a", "b")
		first, other := n.start(rank), n.start(1-rank)
		other.awaitAlive(0, 1)
		second := n.start(rank, func(c *Config) { c.Listener = newPort(t).listen() })
		second.awaitRefusal(fmt.Sprintf("it is already connected to another agent with the ID %q", n.roster[rank]))
		other.awaitRefusal("another agent with that ID is already connected")
		other.Send(rank, []byte("for the first"))
		first.expect(1-rank, []byte("for the first"))
	}
}

func TestAnotherWireVersionIsRefusedAndAnswered(t *testing.T) {
	n := newNetwork(t, "a", "b")
	b := n.start(1)
	conn := n.call(1)
	future := append(hello{version: wireVersion + 1, from: "a"}.encode(), "new fields"...)
	future[len(magic)+3] += byte(len("new fields"))
	must(conn.Write(future))
	if reply := must(readHello(conn)); reply.version != wireVersion || reply.from != "b" {
		t.Errorf("the reply is %+v", reply)
	}
	b.awaitRefusal(`refused agent "a": the wire version is 2 here and 3 there`)
}

func TestNameOutsideTheRosterIsRefused(t *testing.T) {
	n := newNetwork(t, "a", "b")
	b := n.start(1)
	for name, want := range map[string]string{"z": "it is not in the roster", "b": "it has this agent's own ID"} {
		greeting := n.config(0).hello("b", 1)
		greeting.from = name
		must(n.call(1).Write(greeting.encode()))
		b.awaitRefusal(want)
	}
}

func TestAnotherServiceAtAPeersAddressIsReported(t *testing.T) {
	n := newNetwork(t, "a", "b")
	service := n.ports[1].listen()
	defer func() { _ = service.Close() }()
	a := n.start(0)
	conn := must(service.Accept())
	defer func() { _ = conn.Close() }()
	must(conn.Write([]byte("HTTP/1.1 400 Bad Request\r\n\r\n")))
	a.awaitRefusal(`the address of "b": it does not speak Assent's protocol`)
}

func TestIdleStrangersAreBoundedAndLockNobodyOut(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, "a", "b")
	b := n.start(1)
	var newest net.Conn
	for range 2 * spareStrangers {
		newest = n.call(1)
	}
	n.puppet()
	b.awaitAlive(0, 1)
	b.strangers.mutex.Lock()
	waiting := len(b.strangers.waiting)
	b.strangers.mutex.Unlock()
	if waiting > spareStrangers+2 {
		t.Errorf("%d strangers are waiting", waiting)
	}
	awaitHangUp(t, newest) // Only the handshake's deadline ends this one.
	if refusals := b.Refusals(); len(refusals) != 0 {
		t.Errorf("strangers caused refusals: %q", refusals)
	}
}

func TestDamagedHellosAreErrors(t *testing.T) {
	whole := Config{Roster: peer.Roster{"a", "b"}, Settings: []Setting{{"x", "y"}}}.hello("b", 1).encode()
	header := len(magic) + 4
	for size := header; size < len(whole); size++ {
		cut := bytes.Clone(whole[:size])
		cut[header-1] = byte(size - header)
		if _, err := readHello(bytes.NewReader(cut)); !errors.Is(err, errNotAnAgent) {
			t.Errorf("cut to %d bytes: %v", size, err)
		}
	}
	if _, err := readHello(strings.NewReader(magic + "\xff\xff\xff\xff")); !errors.Is(err, errNotAnAgent) {
		t.Errorf("over the limit: %v", err)
	}
}

func TestLongRostersAreShownWhereTheyDiffer(t *testing.T) {
	ours, theirs := strings.Split("abcdefghijklmnopqrst", ""), strings.Split("abcdefghijlmnopqrst", "")
	want := `the roster is [... "e" "f" "g" "h" "i" "j" "k" "l" ...] here and [... "e" "f" "g" "h" "i" "j" "l" "m" ...] there`
	if got := rosterDifference(ours, theirs); len(got) != 1 || got[0] != want {
		t.Errorf("got %q", got)
	}
}
