package live

import (
	"bytes"
	"fmt"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/internal/host/transport"
	"github.com/assent-go/assent/impl/internal/host/wire"
	"github.com/assent-go/assent/impl/internal/present/status"
)

// A frame holds all that one turn has for a peer, from any number of logs. Each
// entry's first byte says whom it is for, and whether a log's name follows.
const (
	forMachine byte = iota
	forStatus
	named
)

const (
	// noteEvery paces the notes for the status.
	noteEvery = 250 * time.Millisecond
	// fullFrame is the size from which a frame takes no more entries.
	fullFrame = 16 << 10
)

// network is one roster's links, and all that travels over them. The host's
// mutex guards its fields, which the transport's goroutines reach through turn.
type network struct {
	host      *Host
	transport *transport.Transport

	// pending has this turn's frames, by rank, and addressed lists the ranks that have any.
	pending   []frames
	addressed []peer.Rank
	// note is the last one sent for the log with no name.
	note     []byte
	nextNote time.Duration

	// Scratch space. Entries are encoded while a frame is being decoded.
	decoder, encoder codec.Codec
	entry            []byte
	message          agent.Message
}

// frames is some that lie end to end. All but the last end at a cut.
type frames struct {
	bytes []byte
	cuts  []int
}

func newNetwork(h *Host) *network {
	return &network{host: h, pending: make([]frames, len(h.config.Agent.Roster))}
}

// start leaves a network that can be closed, even if it fails.
func (n *network) start() (err error) {
	h := n.host
	config := h.config.Transport
	config.Roster, config.Self, config.Logger = h.config.Agent.Roster, h.config.Agent.Self, h.logger
	config.Reads = h.nameless.Cluster()
	// A link lasts through as much silence as a place in a view does.
	config.Heartbeat, config.Timeout = h.config.Agent.Timing.Beat, h.config.Agent.Timing.Lease
	config.Listener, config.Deliver = h.port.Lend(), n.deliver
	config.Changed = func() { h.turn(func() { h.machine.Detect(h.now(), n.transport.Alive()) }) }
	n.transport, err = transport.Start(config)
	return err
}

// close waits for the callbacks, so the host's mutex must not be held.
func (n *network) close() {
	if n.transport != nil {
		_ = n.transport.Close() // Its only error is the listener's, and a loan has none.
	}
}

func (n *network) deliver(from peer.Rank, frame []byte) {
	n.host.turnFor(otherAgent, func() {
		n.decoder = codec.Decoder(frame)
		for first := true; first || !n.decoder.Exhausted(); first = false {
			n.receive(from, &n.decoder)
		}
		if err := n.decoder.Finish(); err != nil {
			n.host.events.malformed(n.host.config.Agent.Roster[from], fmt.Errorf("malformed message: %w", err))
		}
	})
}

// receive takes a frame's next entry.
func (n *network) receive(from peer.Rank, c *codec.Codec) {
	var head [1]byte
	n.message = agent.Message{}
	envelope := logs.Envelope{Message: &n.message}
	c.Raw(head[:])
	if c.Require(head[0] <= named|forStatus, "a frame is of no known kind"); head[0]&named != 0 {
		c.String(&envelope.Log)
	}
	if head[0]&forStatus == 0 {
		if wire.VisitEnvelope(c, &envelope); c.Err() == nil {
			n.host.machine.Receive(n.host.now(), from, &envelope)
		}
		return
	}
	var note status.Note
	if note.Visit(c); c.Err() == nil && n.host.served[envelope.Log] != nil {
		n.host.served[envelope.Log].hear(from, note)
	}
}

func (s *served) hear(from peer.Rank, note status.Note) {
	if member, found := s.Place(from); found {
		if s.notes == nil {
			s.notes = make([]status.Note, len(s.Config().Roster))
		}
		s.notes[member] = note
	}
}

// begin starts an entry in the scratch space.
func (n *network) begin(kind byte, log string) codec.Codec {
	if log == "" {
		return codec.Encoder(append(n.entry[:0], kind))
	}
	encoder := codec.Encoder(append(n.entry[:0], kind|named))
	encoder.String(&log)
	return encoder
}

// send keeps an envelope for the end of the turn.
func (n *network) send(to peer.Rank, envelope *logs.Envelope) {
	n.encoder = n.begin(forMachine, envelope.Log)
	wire.VisitEnvelope(&n.encoder, envelope)
	n.entry = n.encoder.Encoded()
	n.queue(to)
}

// queue adds the entry in the scratch space to a peer's frames.
func (n *network) queue(to peer.Rank) {
	f, start := &n.pending[to], 0
	if len(f.cuts) > 0 {
		start = f.cuts[len(f.cuts)-1]
	}
	if len(f.bytes) == 0 {
		n.addressed = append(n.addressed, to)
	} else if len(f.bytes)-start+len(n.entry) > fullFrame {
		f.cuts = append(f.cuts, len(f.bytes))
	}
	f.bytes = append(f.bytes, n.entry...)
}

// show sends a log's note if it has changed. A log with a name may never be stepped again, so
// its note cannot wait. But it is sent only when its outline changes, and not for each decision.
func (n *network) show(log *served, now time.Duration) {
	nameless, outline := log.Name() == "", status.OutlineOf(log.Machine)
	if nameless && now < n.nextNote || !nameless && outline == log.shown {
		return
	}
	encoder := n.begin(forStatus, log.Name())
	new(status.NoteOf(log.Machine)).Visit(&encoder)
	if n.entry, log.shown = encoder.Encoded(), outline; nameless {
		if n.nextNote = now + noteEvery; bytes.Equal(n.entry, n.note) {
			return
		}
		n.note = append(n.note[:0], n.entry...)
	}
	for _, rank := range log.Peers() {
		n.queue(rank)
	}
}

// flush sends the turn's frames.
func (n *network) flush() {
	for _, rank := range n.addressed {
		f, start := &n.pending[rank], 0
		for _, end := range append(f.cuts, len(f.bytes)) {
			n.transport.Send(rank, f.bytes[start:end])
			start = end
		}
		if f.bytes, f.cuts = f.bytes[:0], f.cuts[:0]; cap(f.bytes) > 4*fullFrame {
			f.bytes = nil
		}
	}
	n.addressed = n.addressed[:0]
}
