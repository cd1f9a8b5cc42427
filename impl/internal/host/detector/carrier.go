package detector

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// waitingPackets is how many packets may wait for memberlist. More are dropped.
const waitingPackets = 256

// carrier is memberlist's transport. memberlist wants an IP address and a port
// for each member, so it is given a label in that form, which is never dialled.
type carrier struct {
	self    peer.Rank
	links   Links
	packets chan *memberlist.Packet
	streams chan net.Conn
	running context.Context
	stop    context.CancelFunc
}

func newCarrier(self peer.Rank) *carrier {
	c := &carrier{self: self, packets: make(chan *memberlist.Packet, waitingPackets), streams: make(chan net.Conn)}
	c.running, c.stop = context.WithCancel(context.Background())
	return c
}

func addressOf(rank peer.Rank) *net.UDPAddr {
	return &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: int(rank) + 1}
}

func rankAt(address string) (peer.Rank, error) {
	label, err := netip.ParseAddrPort(address)
	if err != nil || label.Port() == 0 {
		return 0, fmt.Errorf("%q stands for no member", address)
	}
	return peer.Rank(label.Port() - 1), nil
}

func (c *carrier) deliver(from peer.Rank, packet []byte) {
	select {
	case c.packets <- &memberlist.Packet{Buf: bytes.Clone(packet), From: addressOf(from), Timestamp: time.Now()}:
	default:
	}
}

func (c *carrier) admit(conn net.Conn) {
	conn = c.bind(conn)
	select {
	case c.streams <- conn:
	case <-c.running.Done():
	}
}

// bind closes a stream when the detector stops, if it is still open by then.
func (c *carrier) bind(conn net.Conn) net.Conn {
	return stream{conn, context.AfterFunc(c.running, func() { _ = conn.Close() })}
}

type stream struct {
	net.Conn
	unbind func() bool
}

func (s stream) Close() error {
	s.unbind()
	return s.Conn.Close()
}

func (c *carrier) FinalAdvertiseAddr(string, int) (net.IP, int, error) {
	address := addressOf(c.self)
	return address.IP, address.Port, nil
}

func (c *carrier) WriteTo(packet []byte, address string) (time.Time, error) {
	rank, err := rankAt(address)
	if err == nil {
		c.links.Send(rank, packet)
	}
	return time.Now(), err
}

func (c *carrier) DialTimeout(address string, timeout time.Duration) (net.Conn, error) {
	rank, err := rankAt(address)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(c.running, timeout)
	defer cancel()
	conn, err := c.links.Open(ctx, rank)
	if err != nil {
		return nil, err
	}
	return c.bind(conn), nil
}

func (c *carrier) PacketCh() <-chan *memberlist.Packet { return c.packets }

func (c *carrier) StreamCh() <-chan net.Conn { return c.streams }

func (c *carrier) Shutdown() error {
	c.stop()
	return nil
}
