package transport

import (
	"errors"
	"net"
	"sync"
)

// Port lends one listener to transports that follow each other, so that the
// port stays bound while the roster changes.
type Port struct {
	listener net.Listener
	accepted chan accepted
	closed   chan struct{}
	done     chan struct{}
	close    func() error
}

type accepted struct {
	conn net.Conn
	err  error
}

// NewPort takes a listener over.
func NewPort(listener net.Listener) *Port {
	p := &Port{listener: listener, accepted: make(chan accepted), closed: make(chan struct{}), done: make(chan struct{})}
	p.close = sync.OnceValue(func() error {
		close(p.closed)
		return listener.Close()
	})
	go p.accept()
	return p
}

// Lend returns a listener whose Close leaves the port open.
func (p *Port) Lend() net.Listener {
	returned := make(chan struct{})
	return &loan{port: p, returned: returned, giveBack: sync.OnceFunc(func() { close(returned) })}
}

// Close closes the listener. It may be called again.
func (p *Port) Close() error {
	err := p.close()
	<-p.done
	return err
}

func (p *Port) accept() {
	defer close(p.done)
	for {
		conn, err := p.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		select {
		case p.accepted <- accepted{conn, err}:
		case <-p.closed:
			if conn != nil {
				_ = conn.Close()
			}
			return
		}
	}
}

type loan struct {
	port     *Port
	returned chan struct{}
	giveBack func()
}

func (l *loan) Accept() (net.Conn, error) {
	select {
	case next := <-l.port.accepted:
		return next.conn, next.err
	case <-l.returned:
	case <-l.port.done:
	}
	return nil, net.ErrClosed
}

func (l *loan) Close() error {
	l.giveBack()
	return nil
}

func (l *loan) Addr() net.Addr { return l.port.listener.Addr() }
