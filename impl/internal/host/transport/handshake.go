package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"
)

// connection is one whose handshake has succeeded.
type connection struct {
	net.Conn
	// boot is the peer's.
	boot      uint64
	heartbeat time.Duration
}

// dial connects to a peer and shakes hands. It returns nil if that fails.
func (l *link) dial(ctx context.Context) *connection {
	t := l.transport
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	address := t.config.Addresses[l.rank]
	conn, err := t.config.Dial(ctx, address)
	if err != nil {
		l.logger.Debug("cannot reach a peer", "error", err)
		return nil
	}
	conn = t.secure(conn, true)
	ours, theirs := t.config.hello(l.name, t.boot), hello{}
	err = closeOnFailure(ctx, conn, func() (err error) {
		if _, err = conn.Write(ours.encode()); err == nil {
			theirs, err = readHello(conn)
		}
		return err
	})
	cause, refused := securityFault(err)
	if errors.Is(err, errNotAnAgent) {
		cause, refused = err.Error(), true
	}
	if refused {
		t.refuse(l.name, fmt.Sprintf("refused %s, the address of %s: %s", quote(address), quote(l.name), cause))
	}
	if err != nil {
		l.logger.Debug("a handshake failed", "error", err)
		return nil
	}
	return t.judge(conn, ours, theirs)
}

func (t *Transport) accept(ctx context.Context) {
	for {
		conn, err := t.config.Listener.Accept()
		if err == nil {
			conn = t.secure(conn, false)
			t.strangers.admit(conn)
			t.running.Go(func() { t.answer(ctx, conn) })
			continue
		}
		if ctx.Err() != nil {
			return
		}
		t.config.Logger.Error("cannot accept connections from peers", "error", err)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		// Other errors, such as running out of descriptors, pass.
		select {
		case <-ctx.Done():
		case <-time.After(maxBackoff):
		}
	}
}

// answer shakes hands with whoever dialled. It replies even if it is going to
// refuse, so that the other side can tell its operator why.
func (t *Transport) answer(ctx context.Context, conn net.Conn) {
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	var ours, theirs hello
	err := closeOnFailure(ctx, conn, func() (err error) {
		defer t.strangers.forget(conn)
		if theirs, err = readHello(conn); err != nil {
			return err
		}
		ours = t.config.hello(theirs.from, t.boot)
		if link := t.linkTo(theirs.from); link != nil && impostor(conn, theirs.from) == "" {
			current := link.current.Load()
			ours.taken = current != nil && current.boot != theirs.boot
		}
		_, err = conn.Write(ours.encode())
		return err
	})
	if cause, refused := securityFault(err); refused {
		t.refuse("", fmt.Sprintf("refused a connection from %s: %s", hostOf(conn.RemoteAddr()), cause))
	}
	if err != nil {
		// Port scanners and health checks end here. They are not refusals.
		t.config.Logger.Debug("a handshake failed", "remote", conn.RemoteAddr(), "error", err)
		return
	}
	if accepted := t.judge(conn, ours, theirs); accepted != nil {
		t.linkTo(theirs.from).offer(ctx, accepted)
	}
}

// judge ends a handshake: it refuses and closes the connection, or returns it.
func (t *Transport) judge(conn net.Conn, ours, theirs hello) *connection {
	cause := cmp.Or(impostor(conn, theirs.from), objection(ours, theirs))
	if cause == "" && t.linkTo(theirs.from) == nil {
		cause = "it is not in the roster"
	}
	if cause != "" {
		// Agents that start together learn their cluster one after another, and that is no fault.
		var patience time.Duration
		if (ours.reads == "" || theirs.reads == "") && cause == clusterDifference(ours, theirs) {
			patience = bindingTime
		}
		t.refuseAfter(patience, ours.to, fmt.Sprintf("refused agent %s: %s", quote(theirs.from), cause))
		_ = conn.Close()
		return nil
	}
	heartbeat := max(minHeartbeat, time.Duration(min(ours.heartbeat, theirs.heartbeat)))
	return &connection{Conn: conn, boot: theirs.boot, heartbeat: heartbeat}
}

// linkTo returns nil unless name is another member's.
func (t *Transport) linkTo(name string) *link {
	if rank, found := t.config.Roster.Rank(name); found {
		return t.links[rank]
	}
	return nil
}

// closeOnFailure runs an exchange that ctx can interrupt. If there is an error,
// the connection is closed.
func closeOnFailure(ctx context.Context, conn net.Conn, exchange func() error) error {
	disarm := context.AfterFunc(ctx, func() { _ = conn.Close() })
	err := exchange()
	if !disarm() {
		err = ctx.Err()
	}
	if err != nil {
		_ = conn.Close()
	}
	return err
}

// strangers bounds the connections that have not yet said who they are. The
// oldest makes room for the newest, so idle ones cannot lock a member out.
type strangers struct {
	limit   int
	mutex   sync.Mutex
	waiting []net.Conn
}

func (s *strangers) admit(conn net.Conn) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.waiting) == s.limit {
		_ = s.waiting[0].Close()
		s.waiting = slices.Delete(s.waiting, 0, 1)
	}
	s.waiting = append(s.waiting, conn)
}

func (s *strangers) forget(conn net.Conn) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.waiting = slices.DeleteFunc(s.waiting, func(other net.Conn) bool { return other == conn })
}
