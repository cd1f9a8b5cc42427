//go:build chaos || (hunt && nats)

package main

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// The ways in which a proxy treats its connections.
const (
	passing int32 = iota
	// swallowing keeps them open and carries nothing, as a lost route does.
	swallowing
	resetting
)

// proxy carries the connections that one agent makes to another.
type proxy struct {
	address string
	mode    atomic.Int32
}

func newProxy(t *testing.T, target string) *proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	p := &proxy{address: listener.Addr().String()}
	var running sync.WaitGroup
	running.Go(func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { p.carry(t.Context(), near, target) })
		}
	})
	t.Cleanup(func() { _ = listener.Close(); running.Wait() })
	return p
}

func (p *proxy) carry(ctx context.Context, near net.Conn, target string) {
	far, err := net.Dial("tcp", target)
	if err != nil {
		_ = near.Close()
		return
	}
	ctx, hangUp := context.WithCancel(ctx)
	var both sync.WaitGroup
	both.Go(func() { p.pump(ctx, near, far); hangUp() })
	both.Go(func() { p.pump(ctx, far, near); hangUp() })
	<-ctx.Done()
	_, _ = near.Close(), far.Close()
	both.Wait()
}

func (p *proxy) pump(ctx context.Context, from, to net.Conn) {
	buffer := make([]byte, 16<<10)
	for {
		n, err := from.Read(buffer)
		// Not even the end of a connection gets through a lost route.
		for p.mode.Load() == swallowing && ctx.Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
		if err != nil || p.mode.Load() == resetting {
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}
