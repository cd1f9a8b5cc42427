package transport

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// link is everything to do with one peer. It outlives its connections, and one
// goroutine serves them one after another.
type link struct {
	transport *Transport
	rank      peer.Rank
	name      string
	logger    *slog.Logger
	// ours says that the connection to keep is the one this agent dials.
	ours bool

	queue queue
	// current is nil while the peer is not alive.
	current atomic.Pointer[connection]
	// knocks is used if ours is set, and arrivals if it is not.
	knocks   chan struct{}
	arrivals chan *connection
}

func newLink(t *Transport, rank peer.Rank) *link {
	name := t.config.Roster[rank]
	return &link{
		transport: t, rank: rank, name: name,
		logger:   t.config.Logger.With("peer", name),
		ours:     t.config.Self < rank,
		queue:    queue{filled: make(chan struct{}, 1)},
		knocks:   make(chan struct{}, 1),
		arrivals: make(chan *connection),
	}
}

// maintain keeps the link up until ctx ends.
func (l *link) maintain(ctx context.Context) {
	for ctx.Err() == nil {
		if conn := l.connect(ctx); conn != nil {
			l.serve(ctx, conn)
		}
	}
}

// connect waits for a connection to keep. It returns nil only if ctx ends.
func (l *link) connect(ctx context.Context) *connection {
	if l.ours {
		return l.redial(ctx)
	}
	// A knock that hangs must not delay a connection that arrives meanwhile.
	var knocking sync.WaitGroup
	defer knocking.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	knocking.Go(func() { l.redial(ctx) })
	select {
	case conn := <-l.arrivals:
		return conn
	case <-ctx.Done():
		return nil
	}
}

// redial dials until it has a connection to keep, or ctx ends. It pauses even
// before the first attempt, so a peer that keeps hanging up cannot make it spin.
func (l *link) redial(ctx context.Context) *connection {
	for backoff := minBackoff; ; backoff = min(2*backoff, maxBackoff) {
		select {
		case <-ctx.Done():
			return nil
		case <-l.knocks:
		case <-time.After(backoff):
		}
		if conn := l.dial(ctx); conn != nil {
			if l.ours {
				return conn
			}
			_ = conn.Close()
		}
	}
}

// offer takes a connection that the peer dialled.
func (l *link) offer(ctx context.Context, conn *connection) {
	if l.ours {
		_ = conn.Close()
		signal(l.knocks)
		return
	}
	// The peer would not have dialled if its end of the old connection still worked.
	if old := l.current.Load(); old != nil {
		_ = old.Close()
	}
	select {
	case l.arrivals <- conn:
	case <-ctx.Done():
		_ = conn.Close()
	}
}

// serve moves frames both ways until the connection fails or ctx ends.
func (l *link) serve(ctx context.Context, conn *connection) {
	t := l.transport
	l.queue.open()
	t.refusals.forgive(l.name)
	l.current.Store(conn)
	t.changed()
	l.logger.Info("a peer is reachable")

	serving, fail := context.WithCancelCause(ctx)
	var both sync.WaitGroup
	both.Go(func() { fail(l.write(serving, conn)) })
	both.Go(func() { fail(l.read(conn)) })
	<-serving.Done()

	t.framesDropped.Add(l.queue.shut())
	l.current.Store(nil)
	t.changed()
	_ = conn.Close()
	if ctx.Err() == nil {
		l.logger.Info("a peer is unreachable", "cause", context.Cause(serving))
	}
	both.Wait()
}

func (l *link) read(conn *connection) error {
	config := &l.transport.config
	frames := newFrameReader(&impatientReader{conn: conn, timeout: config.Timeout})
	for {
		frame, err := frames.next()
		if err != nil {
			return err
		}
		config.Deliver(l.rank, frame)
	}
}

// write sends all that is queued in one call, or a heartbeat if nothing comes.
// It needs no deadline: if the peer is frozen, the reader ends the connection.
func (l *link) write(ctx context.Context, conn *connection) error {
	t := l.transport
	idle := time.NewTimer(conn.heartbeat)
	defer idle.Stop()
	var batch []byte
	for {
		var frames uint64
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-l.queue.filled:
			batch, frames = l.queue.swap(batch)
		case <-idle.C:
			if batch, frames = l.queue.swap(shrink(batch)); frames == 0 {
				batch = append(batch, heartbeatByte)
			}
		}
		if len(batch) == 0 {
			continue
		}
		if _, err := conn.Write(batch); err != nil {
			t.framesDropped.Add(frames)
			return err
		}
		t.bytesSent.Add(uint64(len(batch)))
		t.framesSent.Add(frames)
		idle.Reset(conn.heartbeat)
	}
}
