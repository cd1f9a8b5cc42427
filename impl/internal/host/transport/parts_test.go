package transport

import (
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/assent-go/assent/impl/internal/host/certs"
)

func TestLoopbackIsKnownByItsText(t *testing.T) {
	for address, want := range map[string]bool{
		"127.0.0.1": true, "127.0.0.2:80": true, "[::1]": true, "[::1]:80": true, "LocalHost": true, "localhost:80": true,
		"": false, ":80": false, "0.0.0.0:80": false, "localhost.example": false,
	} {
		if IsLoopback(address) != want {
			t.Errorf("%q: want %v", address, want)
		}
	}
}

func TestAQueueTakesFramesWhileItIsOpenAndHasRoom(t *testing.T) {
	q := queue{filled: make(chan struct{}, 1)}
	shut := q.push(nil)
	q.open()
	// The first frame takes two bytes, and room is kept for the longest prefix.
	first, over, exact := q.push([]byte{1}), q.push(make([]byte, MaxQueued-6)), q.push(make([]byte, MaxQueued-7))
	if dropped := q.shut(); shut || !first || over || !exact || dropped != 2 || q.push(nil) {
		t.Errorf("taken: %v %v %v %v, with %d dropped", shut, first, over, exact, dropped)
	}
	q.open()
	if batch, frames := q.swap(nil); len(batch) > 0 || frames > 0 {
		t.Errorf("%d frames outlive the connection", frames)
	}
}

func TestAnIdleLinkKeepsOnlyASmallBuffer(t *testing.T) {
	if shrink(make([]byte, keptBuffer)) == nil || shrink(make([]byte, keptBuffer+1)) != nil {
		t.Error("the bound has moved")
	}
	q := queue{isOpen: true}
	q.push(make([]byte, 2*keptBuffer))
	frames := newFrameReader(bytes.NewReader(append(q.buffer, heartbeatByte)))
	must(frames.next())
	if _, err := frames.next(); !errors.Is(err, io.EOF) || frames.frame != nil {
		t.Errorf("after a heartbeat it holds %d bytes: %v", cap(frames.frame), err)
	}
}

// deadlines counts how often a connection's deadline is moved.
type deadlines struct {
	net.Conn
	moved   int
	failure error
}

func (d *deadlines) SetReadDeadline(deadline time.Time) error {
	d.moved++
	return errors.Join(d.failure, d.Conn.SetReadDeadline(deadline))
}

func TestAReaderWaitsItsTimeoutAndSeldomMovesItsDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		conn := &deadlines{Conn: near}
		r := impatientReader{conn: conn, timeout: 8 * time.Second}
		for _, step := range []struct {
			after time.Duration
			moved int
		}{{0, 1}, {time.Second, 1}, {1, 2}, {time.Hour, 3}} {
			time.Sleep(step.after)
			go func() { must(far.Write([]byte{1})) }()
			if must(r.Read(make([]byte, 1))); conn.moved != step.moved {
				t.Errorf("%+v: the deadline has moved %d times", step, conn.moved)
			}
		}
		began := time.Now()
		if _, err := r.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(began) != 9*time.Second {
			t.Errorf("after %v: %v", time.Since(began), err)
		}
		conn.failure = net.ErrClosed
		if _, err := r.Read(make([]byte, 1)); !errors.Is(err, net.ErrClosed) {
			t.Errorf("with no deadline to be had: %v", err)
		}
	})
}

func TestRefusalsAreBoundedRenewedAndForgiven(t *testing.T) {
	r, now := refusals{limit: 2}, time.Now()
	later, long := now.Add(time.Second), strings.Repeat("b", 2*maxQuoted)
	changes := []bool{
		r.add("1", refusal{name: "a", expires: now}), r.add("2", refusal{name: clip(long), expires: later}), r.add("3", refusal{name: "c", expires: later}),
		r.add("1", refusal{name: "a", expires: later}), r.expire(later),
	}
	if r.forgive(long); !slices.Equal(changes, []bool{true, true, false, false, false}) || !slices.Equal(r.list(), []string{"1"}) {
		t.Errorf("the changes are %v, and the list %q", changes, r.list())
	}
	if !r.expire(later.Add(1)) || len(r.list()) > 0 {
		t.Errorf("in the end the list is %q", r.list())
	}
}

func TestEachObjectionIsWordedForItsOwnEnd(t *testing.T) {
	many := strings.Fields("a b c d e f g h i j k l m n o p q r")
	var settings []Setting
	for _, name := range many {
		settings = append(settings, Setting{name, "1"})
	}
	for want, change := range map[string]func(ours, theirs *hello){
		"": func(ours, theirs *hello) { ours.settings, theirs.settings = settings, settings },
		`it dialled the address it has for "c", and reached "a"`:   func(_, theirs *hello) { theirs.to = "c" },
		`it answers at the address given for "b"`:                  func(_, theirs *hello) { theirs.from = "c" },
		"it has this agent's own ID":                               func(ours, theirs *hello) { ours.to, theirs.from = "a", "a" },
		"another agent with that ID is already connected":          func(ours, _ *hello) { ours.taken = true },
		`it is already connected to another agent with the ID "a"`: func(_, theirs *hello) { theirs.taken = true },
		`setting "a" is not set here and "1" there`:                func(_, theirs *hello) { theirs.settings = settings[:1] },
		`setting "a" is "1" here and not set there`:                func(ours, _ *hello) { ours.settings = settings[:1] },
		`the roster is ["a"] here and ["a" "b"] there`:             func(ours, theirs *hello) { ours.roster, theirs.roster = many[:1], many[:2] },
		`the roster is ["a" "b" "c" "d" "e" "f" "g" "h" ...] here and ["a" "b" "c" "d" "e" "f"] there`: func(ours, theirs *hello) {
			ours.roster, theirs.roster = many[:9], many[:6]
		},
		`the roster is [... "b" "c" "d" "e" "f" "g" "h" "i"] here and [... "b" "c" "d" "e" "f" "g"] there`: func(ours, theirs *hello) {
			ours.roster, theirs.roster = many[:9], many[:7]
		},
	} {
		ours, theirs := hello{from: "a", to: "b"}, hello{from: "b", to: "a"}
		if change(&ours, &theirs); objection(ours, theirs) != want || (objection(theirs, ours) == "") != (want == "") {
			t.Errorf("got %q, and %q at the other end; want %q", objection(ours, theirs), objection(theirs, ours), want)
		}
	}
	causes := strings.Split(objection(hello{settings: settings}, hello{}), "; ")
	if len(causes) != maxListed || !slices.IsSorted(causes) || !strings.Contains(causes[maxListed-1], `"h"`) {
		t.Errorf("many differences give %q", causes)
	}
	if text := strings.Repeat("x", maxQuoted); clip(text) != text || clip(text+"y") != text+"..." {
		t.Errorf("clipping gives %q and %q", clip(text), clip(text+"y"))
	}
}

func TestAHelloIsReadUpToItsLimitAndNoFurther(t *testing.T) {
	sized := func(body int) []byte {
		h := hello{version: wireVersion, from: "a", to: strings.Repeat("x", body/2)}
		h.to += strings.Repeat("x", body+len(magic)+4-len(h.encode()))
		return h.encode()
	}
	whole := hello{version: wireVersion, from: "a", to: "b", boot: 1, heartbeat: 2, roster: []string{"a"}, settings: []Setting{{"n", "v"}}, taken: true}
	if got := must(readHello(bytes.NewReader(whole.encode()))); fmt.Sprint(got) != fmt.Sprint(whole) {
		t.Errorf("%+v comes back as %+v", whole, got)
	}
	for name, c := range map[string]struct {
		data []byte
		want error
	}{
		"the largest":               {sized(maxHello), nil},
		"one byte more":             {sized(maxHello + 1), errNotAnAgent},
		"a short header":            {[]byte(magic), io.ErrUnexpectedEOF},
		"a short body":              {whole.encode()[:len(magic)+5], io.ErrUnexpectedEOF},
		"another magic":             {append([]byte("a"), whole.encode()[1:]...), errNotAnAgent},
		"TLS":                       {[]byte(tlsHandshake + "0123456789"), errSpeaksTLS},
		"a later version":           {[]byte(magic + "\x00\x00\x00\x04\x09\x01a?"), nil},
		"one that gives no name":    {[]byte(magic + "\x00\x00\x00\x01\x09"), errNotAnAgent},
		"ours, that gives only one": {[]byte(magic + "\x00\x00\x00\x03\x02\x01a"), errNotAnAgent},
	} {
		if _, err := readHello(bytes.NewReader(c.data)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestOnlyAFaultOfSecurityIsARefusal(t *testing.T) {
	for _, c := range []struct {
		err  error
		want string
	}{
		{certs.Distrust(io.EOF), "is not trusted: EOF"},
		{certs.Contain(func() error { panic("a bug") }), "panicked: a bug"},
		{&tls.CertificateVerificationError{Err: io.EOF}, "is not trusted: EOF"},
		{tls.RecordHeaderError{RecordHeader: [5]byte([]byte(magic))}, "this agent uses TLS, and it does not"},
		{&net.OpError{Op: "remote error", Err: io.EOF}, "does not accept this agent's certificate (EOF)"},
		{errSpeaksTLS, "it uses TLS"},
		{tls.RecordHeaderError{RecordHeader: [5]byte([]byte("GET /"))}, ""},
		{&net.OpError{Op: "read", Err: io.EOF}, ""},
		{nil, ""},
	} {
		if cause, found := securityFault(c.err); found != (c.want != "") || !strings.Contains(cause, c.want) {
			t.Errorf("%v gives %q, %v", c.err, cause, found)
		}
	}
	if tcp, unix := hostOf(&net.TCPAddr{IP: net.IPv6loopback, Port: 1}), hostOf(&net.UnixAddr{Name: "path"}); tcp != "::1" || unix != "path" {
		t.Errorf("the hosts are %q and %q", tcp, unix)
	}
}
