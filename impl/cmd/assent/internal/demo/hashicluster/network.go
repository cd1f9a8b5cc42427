package hashicluster

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/internal/host/transport"
)

var errPartitioned = errors.New("the network is partitioned")

// network is one port on loopback for each node, and a partition between them.
type network struct {
	ports     []*transport.Port
	addresses []raft.ServerAddress
	gates     []*gate
	side      atomic.Pointer[[]int]
}

func (n *network) add() error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err == nil {
		n.ports, n.addresses = append(n.ports, transport.NewPort(listener)), append(n.addresses, raft.ServerAddress(listener.Addr().String()))
		n.gates = append(n.gates, &gate{})
	}
	return err
}

func (n *network) address(node int) raft.ServerAddress { return n.addresses[node] }

func (n *network) close() (err error) {
	for _, port := range n.ports {
		err = errors.Join(err, port.Close())
	}
	return err
}

func (n *network) separates(from, to int) bool {
	side := n.side.Load()
	return side != nil && slices.Contains(*side, from) != slices.Contains(*side, to)
}

// layer is one run's end of the network. Closing it closes its connections.
type layer struct {
	net.Listener
	network *network
	node    int
	open    context.Context
	shut    context.CancelFunc
}

func (n *network) layer(node int) *layer {
	l := &layer{Listener: n.ports[node].Lend(), network: n, node: node}
	l.open, l.shut = context.WithCancel(context.Background())
	return l
}

func (l *layer) Close() error {
	l.shut()
	return l.Listener.Close()
}

func (l *layer) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return l.bind(conn, l.node), nil
}

func (l *layer) Dial(address raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: timeout}).DialContext(l.open, "tcp", string(address))
	if err != nil {
		return nil, err
	}
	return l.bind(conn, slices.Index(l.network.addresses, address)), nil
}

func (l *layer) bind(conn net.Conn, to int) net.Conn {
	return link{conn, l, to, context.AfterFunc(l.open, func() { _ = conn.Close() })}
}

// link carries requests only while its ends are on one side.
type link struct {
	net.Conn
	from   *layer
	to     int
	unbind func() bool
}

func (l link) Read(data []byte) (int, error) {
	n, err := l.Conn.Read(data)
	gate := l.from.network.gates[l.from.node]
	time.Sleep(time.Duration(gate.delay.Load()))
	gate.pass()
	return n, err
}

func (l link) Write(data []byte) (int, error) {
	l.from.network.gates[l.from.node].pass()
	if l.from.network.separates(l.from.node, l.to) {
		return 0, errPartitioned
	}
	return l.Conn.Write(data)
}

func (l link) Close() error {
	l.unbind()
	return l.Conn.Close()
}
