package live

import (
	"bytes"
	"errors"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/internal/host/transport"
	"github.com/assent-go/assent/impl/internal/host/wire"
	"github.com/assent-go/assent/impl/internal/present/status"
)

// A frame's first byte says whom it is for.
const (
	forMachine byte = iota
	forStatus
)

// noteEvery paces the notes for the status.
const noteEvery = 250 * time.Millisecond

// network is one roster's links, and all that travels over them. The host's
// mutex guards its fields, which the transport's goroutines reach through turn.
type network struct {
	host      *Host
	transport *transport.Transport

	notes map[peer.Rank]status.Note
	// note is the last one sent.
	note     []byte
	nextNote time.Duration

	// Scratch space.
	frame   []byte
	message agent.Message
	coder   wire.Coder
}

// startNetwork returns a network that can be closed, even if it fails.
func startNetwork(h *Host) (n *network, err error) {
	config := h.config.Transport
	config.Roster, config.Self, config.Logger = h.config.Agent.Roster, h.config.Agent.Self, h.logger
	config.Reads = h.machine.Cluster()
	n = &network{host: h, notes: map[peer.Rank]status.Note{}}
	// A link lasts through as much silence as a place in a view does.
	config.Heartbeat, config.Timeout = h.config.Agent.Timing.Beat, h.config.Agent.Timing.Lease
	config.Listener, config.Deliver = h.port.Lend(), n.deliver
	config.Changed = func() { h.turn(func() { h.step(agent.Alive(n.transport.Alive())) }) }
	n.transport, err = transport.Start(config)
	return n, err
}

// close waits for the callbacks, so the host's mutex must not be held.
func (n *network) close() {
	if n.transport != nil {
		_ = n.transport.Close() // Its only error is the listener's, and a loan has none.
	}
}

func (n *network) deliver(from peer.Rank, frame []byte) {
	n.host.turnFor(otherAgent, func() {
		if err := n.receive(from, frame); err != nil {
			n.host.events.malformed(n.host.config.Agent.Roster[from], err)
		}
	})
}

func (n *network) receive(from peer.Rank, frame []byte) (err error) {
	switch {
	case len(frame) > 0 && frame[0] == forMachine:
		if err = n.coder.Decode(frame[1:], &n.message); err == nil {
			n.host.step(agent.Delivery{From: from, Message: &n.message})
		}
	case len(frame) > 0 && frame[0] == forStatus:
		var note status.Note
		decoder := codec.Decoder(frame[1:])
		note.Visit(&decoder)
		if err = decoder.Finish(); err == nil {
			n.notes[from] = note
		}
	default:
		err = errors.New("a frame is of no known kind")
	}
	return err
}

// flush sends what the machine has to say, and this agent's note if that has changed.
func (n *network) flush(machine *agent.Machine, sends []peer.Send[agent.Message], now time.Duration) {
	for i := range sends {
		n.frame = n.coder.Append(append(n.frame[:0], forMachine), &sends[i].Message)
		n.transport.Send(sends[i].To, n.frame)
	}
	if now < n.nextNote {
		return
	}
	encoder := codec.Encoder(append(n.frame[:0], forStatus))
	new(status.NoteOf(machine)).Visit(&encoder)
	if n.frame, n.nextNote = encoder.Encoded(), now+noteEvery; bytes.Equal(n.frame, n.note) {
		return
	}
	n.note = append(n.note[:0], n.frame...)
	for _, rank := range machine.View().Members {
		if rank != machine.Config().Self {
			n.transport.Send(rank, n.note)
		}
	}
}
