package transport

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
)

// These tests have pipes for connections and the clock of package synctest, so they can say
// exactly when something happens. They also fail if a goroutine is left behind.

// door is a listener that gives what the test hands it.
type door struct {
	arrivals chan accepted
	closed   chan struct{}
}

func newDoor() *door { return &door{make(chan accepted), make(chan struct{})} }

func (d *door) Accept() (net.Conn, error) {
	select {
	case next := <-d.arrivals:
		return next.conn, next.err
	case <-d.closed:
		return nil, net.ErrClosed
	}
}

func (d *door) Close() error {
	close(d.closed)
	return nil
}

func (d *door) Addr() net.Addr { return &net.TCPAddr{} }

func (d *door) enter() net.Conn {
	near, far := net.Pipe()
	d.arrivals <- accepted{conn: far}
	return near
}

// lone is one transport, of the members a and b. The test plays the other.
type lone struct {
	*Transport
	*testing.T
	door *door
	// answers has the connections that its dials get. Without one a dial fails.
	answers chan net.Conn

	mutex   sync.Mutex
	dials   []time.Duration
	changed int
	log     strings.Builder
}

func withLone(t *testing.T, self peer.Rank, change func(*Config), test func(*lone)) {
	synctest.Test(t, func(t *testing.T) {
		l, began := &lone{T: t, door: newDoor(), answers: make(chan net.Conn, 1)}, time.Now()
		config := Config{
			Roster: peer.Roster{"a", "b"}, Self: self, Addresses: []string{"a:1", "b:1"}, Listener: l.door, Heartbeat: time.Minute,
			Logger:  slog.New(slog.NewTextHandler(l, &slog.HandlerOptions{Level: slog.LevelDebug})),
			Deliver: func(peer.Rank, []byte) {},
			Changed: func() { l.locked(func() { l.changed++ }) },
			Dial: func(context.Context, string) (net.Conn, error) {
				l.locked(func() { l.dials = append(l.dials, time.Since(began)/time.Millisecond) })
				select {
				case conn := <-l.answers:
					return conn, nil
				default:
					return nil, io.ErrClosedPipe
				}
			},
		}
		if change != nil {
			change(&config)
		}
		l.Transport = must(Start(config))
		defer func() { _ = l.Close() }()
		test(l)
	})
}

func (l *lone) locked(do func()) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	do()
}

// Write takes the transport's log.
func (l *lone) Write(line []byte) (int, error) {
	l.locked(func() { l.log.Write(line) })
	return len(line), nil
}

func (l *lone) expectLogged(count int, text string) {
	l.Helper()
	synctest.Wait()
	l.locked(func() {
		if strings.Count(l.log.String(), text) != count {
			l.Errorf("want %q %d times in:\n%s", text, count, &l.log)
		}
	})
}

// greeting is the other member's hello.
func (l *lone) greeting() hello {
	other := l.config
	other.Self = 1 - other.Self
	return other.hello(other.Roster[l.config.Self], 1)
}

func (l *lone) call(greeting hello) net.Conn {
	conn := l.door.enter()
	must(conn.Write(greeting.encode()))
	must(readHello(conn))
	synctest.Wait()
	return conn
}

// pickUp takes the transport's next dial, and reads its hello.
func (l *lone) pickUp() net.Conn {
	near, far := net.Pipe()
	l.answers <- far
	must(readHello(near))
	return near
}

// expectHangUp demands that the transport closes a connection after just so long.
func (l *lone) expectHangUp(conn net.Conn, after time.Duration) {
	l.Helper()
	began := time.Now()
	_ = conn.SetReadDeadline(began.Add(after + time.Second))
	if _, err := io.ReadAll(conn); err != nil || time.Since(began) != after {
		l.Errorf("the connection ends after %v, want %v: %v", time.Since(began), after, err)
	}
}

func TestDiallingBacksOffAndAKnockCutsThatShort(t *testing.T) {
	withLone(t, 0, nil, func(l *lone) {
		time.Sleep(1700 * time.Millisecond)
		l.expectHangUp(l.call(l.greeting()), 0)
		l.expectLogged(9, "cannot reach a peer")
		if want := []time.Duration{10, 30, 70, 150, 310, 630, 1130, 1630, 1700}; !slices.Equal(l.dials, want) || len(l.Alive()) != 1 {
			l.Errorf("it dials at %d ms, want %d", l.dials, want)
		}
	})
}

func TestTheLaterMemberOnlyKnocksAndStopsOnceItIsLinked(t *testing.T) {
	withLone(t, 1, nil, func(l *lone) {
		knock := l.pickUp()
		must(knock.Write(l.greeting().encode()))
		l.expectHangUp(knock, 0)

		hanging := l.pickUp()
		l.call(l.greeting())
		l.expectHangUp(hanging, 0)
		time.Sleep(10 * time.Second)
		if l.expectLogged(1, "a peer is reachable"); len(l.dials) != 2 || len(l.Alive()) != 2 {
			l.Errorf("it dials at %d ms, and %v are alive", l.dials, l.Alive())
		}
	})
}

func TestAHandshakeThatHangsIsGivenUpAndIsNoRefusal(t *testing.T) {
	withLone(t, 0, nil, func(l *lone) {
		l.expectHangUp(l.door.enter(), handshakeTimeout)
		l.expectHangUp(l.pickUp(), handshakeTimeout)
		scan := l.door.enter()
		must(scan.Write([]byte("GET / HTTP/1")))
		l.expectHangUp(scan, 0)
		l.expectLogged(3, "a handshake failed")
		l.expectLogged(2, "deadline exceeded")
		if len(l.Refusals()) > 0 || len(l.strangers.waiting) > 0 {
			l.Errorf("the refusals are %q, and %d strangers wait", l.Refusals(), len(l.strangers.waiting))
		}
	})
}

func TestARefusalIsAnnouncedWhenItComesAndWhenItGoes(t *testing.T) {
	withLone(t, 1, nil, func(l *lone) {
		expect := func(changes, refusals int) {
			l.Helper()
			if synctest.Wait(); l.changed != changes || len(l.Refusals()) != refusals {
				l.Errorf("after %d changes the refusals are %q", l.changed, l.Refusals())
			}
		}
		wrong := l.greeting()
		wrong.roster = nil
		for range 2 {
			l.expectHangUp(l.call(wrong), 0)
			time.Sleep(refusalLifetime)
			expect(1, 1)
		}
		l.expectLogged(1, "level=WARN")
		time.Sleep(maxBackoff)
		expect(2, 0)
		l.call(wrong)
		l.call(l.greeting())
		expect(4, 0)
	})
}

func TestALinkBeatsOnlyWhenIdleAndCountsWhatItCouldNotSend(t *testing.T) {
	withLone(t, 1, nil, func(l *lone) {
		greeting := l.greeting()
		greeting.heartbeat = 0
		conn, began := l.call(greeting), time.Now()
		expect := func(want string, at time.Duration) {
			l.Helper()
			got := make([]byte, 10)
			if got = got[:must(conn.Read(got))]; string(got) != want || time.Since(began) != at {
				l.Errorf("got %q at %v, want %q at %v", got, time.Since(began), want, at)
			}
		}
		expect("\x00", minHeartbeat)
		time.Sleep(minHeartbeat / 2)
		l.Send(0, []byte("x"))
		expect("\x02x", 3*minHeartbeat/2)
		expect("\x00", 5*minHeartbeat/2)

		// One is being written when the link fails, and two wait. Three have nowhere to go.
		for _, to := range []peer.Rank{0, 0, 0, 1, 2} {
			l.Send(to, nil)
			synctest.Wait()
		}
		l.Send(0, make([]byte, MaxFrame+1))
		_ = conn.Close()
		l.expectLogged(1, "over the size limit")
		if got, want := l.Stats(), (Stats{FramesSent: 1, BytesSent: 4, FramesDropped: 6}); got != want {
			l.Errorf("got %+v, want %+v", got, want)
		}

		conn = l.call(l.greeting())
		_ = l.Close()
		l.expectHangUp(conn, 0)
		l.expectLogged(1, "a peer is unreachable")
		l.expectLogged(0, "cannot accept")
	})
}

func TestAcceptingGoesOnAfterAnErrorUnlessTheListenerIsClosed(t *testing.T) {
	withLone(t, 1, nil, func(l *lone) {
		began := time.Now()
		l.door.arrivals <- accepted{err: errors.New("too many open files")}
		if l.call(l.greeting()); time.Since(began) != maxBackoff {
			l.Errorf("it goes on after %v", time.Since(began))
		}
		l.door.arrivals <- accepted{err: net.ErrClosed}
		select {
		case l.door.arrivals <- accepted{err: io.EOF}:
		case <-time.After(time.Minute):
		}
		l.expectLogged(2, "cannot accept")
	})
}

func TestACertificateMustNameItsHolderAndTLSBeUsedAtBothEnds(t *testing.T) {
	var authority *testcert.Authority
	secured := func(config *Config) {
		authority = testcert.New(t)
		config.TLS = authority.Config("b")
	}
	withLone(t, 1, secured, func(l *lone) {
		callAs := func(holder string, boot uint64) hello {
			caller, greeting := &Transport{config: Config{TLS: authority.Config(holder)}}, l.greeting()
			conn := caller.secure(l.door.enter(), true)
			greeting.boot = boot
			must(conn.Write(greeting.encode()))
			reply := must(readHello(conn))
			synctest.Wait()
			return reply
		}
		callAs("a", 1)
		// It must not learn who is connected.
		if reply := callAs("c", 2); reply.taken || len(l.Alive()) != 2 {
			l.Errorf("an impostor is told %+v, and %v are alive", reply, l.Alive())
		}
		must(l.door.enter().Write(l.greeting().encode()))
		synctest.Wait()
		if want := []string{"refused a connection from pipe: this agent uses TLS, and it does not", `refused agent "a": its certificate is for ["c"]`}; !slices.Equal(l.Refusals(), want) {
			l.Errorf("the refusals are %q", l.Refusals())
		}
	})
}

func TestAPortOutlivesItsLoans(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDoor()
		port := NewPort(d)
		first, second := port.Lend(), port.Lend()
		_, _ = first.Close(), first.Close()
		if _, err := first.Accept(); !errors.Is(err, net.ErrClosed) {
			t.Errorf("a loan that is given back: %v", err)
		}
		d.arrivals <- accepted{err: io.EOF}
		if _, err := second.Accept(); !errors.Is(err, io.EOF) {
			t.Errorf("the listener's error becomes %v", err)
		}
		d.enter()
		must(second.Accept())

		unclaimed := d.enter()
		_, _ = port.Close(), port.Close()
		_, afterClose := second.Accept()
		if _, err := unclaimed.Read(make([]byte, 1)); !errors.Is(err, io.EOF) || !errors.Is(afterClose, net.ErrClosed) {
			t.Errorf("after the port's end a caller gets %v, and a loan %v", err, afterClose)
		}
	})
	// The listener fails, or is closed, with no loan out.
	for _, failure := range []error{io.EOF, net.ErrClosed} {
		synctest.Test(t, func(t *testing.T) {
			d := newDoor()
			port := NewPort(d)
			d.arrivals <- accepted{err: failure}
			synctest.Wait()
			select {
			case <-port.done:
				failure = nil
			default:
			}
			if err := port.Close(); err != nil || errors.Is(failure, net.ErrClosed) {
				t.Errorf("it goes on accepting after %v, and closes with %v", failure, err)
			}
		})
	}
}
