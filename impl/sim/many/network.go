package many

import (
	"slices"
	"sort"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/internal/host/wire"
	"github.com/assent-go/assent/impl/sim"
)

// network is the links. Each keeps its messages in order, and loses them all when it breaks.
type network struct {
	cut map[[2]*host]bool
	// flying is in the order of arrival.
	flying []parcel
	// delay is the most that a message, or news of a link, is held up. loss is the
	// percentage of messages that vanish on a link that stays up, as in a full queue.
	delay time.Duration
	loss  int
	// vanished says that some may have, unknown to both ends.
	vanished bool
}

// parcel is an envelope in the wire format.
type parcel struct {
	at       time.Duration
	from, to *host
	log      string
	bytes    []byte
}

func (w *world) linked(a, b *host) bool {
	return a.machine != nil && b.machine != nil && !w.cut[[2]*host{a, b}] && !w.cut[[2]*host{b, a}]
}

// lag is mostly short, and now and then long.
func (w *world) lag() time.Duration {
	if w.delay == 0 {
		return sim.Latency
	}
	return sim.Latency + w.delay>>w.choose(12)
}

func (w *world) send(from, to *host, envelope *logs.Envelope) {
	if envelope.Log != "" {
		w.busy = w.now
	}
	if !w.linked(from, to) || w.loss > 0 && w.choose(100) < w.loss {
		return
	}
	encoder := codec.Encoder(nil)
	wire.VisitEnvelope(&encoder, envelope)
	next := parcel{w.now + w.lag(), from, to, envelope.Log, encoder.Encoded()}
	for _, earlier := range w.flying {
		if earlier.from == from && earlier.to == to {
			next.at = max(next.at, earlier.at)
		}
	}
	w.flying = slices.Insert(w.flying, sort.Search(len(w.flying), func(i int) bool { return w.flying[i].at > next.at }), next)
}

func (w *world) deliver() {
	next := w.flying[0]
	w.flying = w.flying[1:]
	decoder, envelope := codec.Decoder(next.bytes), logs.Envelope{Log: next.log, Message: &agent.Message{}}
	wire.VisitEnvelope(&decoder, &envelope)
	w.fail(decoder.Finish())
	if w.trace != nil && next.log != "" && envelope.Message.Layer == agent.ViewLayer {
		w.note("%s %s to %s %q %+v", [...]string{"Carry", "Leave", "Unknown", "Unlike"}[envelope.Kind], next.from.name, next.to.name, next.log, envelope.Message.Membership)
	}
	next.to.machine.Receive(w.clock(next.to), w.rank(next.from), &envelope)
	w.finish(next.to)
}

// sever loses all that is on its way between two agents.
func (w *world) sever(a, b *host) {
	w.flying = slices.DeleteFunc(w.flying, func(p parcel) bool { return p.from == a && p.to == b || p.from == b && p.to == a })
}

// redetect has each agent look at its links, in its own time. One that is slow may never see that a link was down.
func (w *world) redetect() {
	for _, h := range w.hosts {
		h.detects = w.now + w.lag()
	}
}

// detect tells an agent of its links.
func (w *world) detect(h *host) {
	var alive []peer.Rank
	for rank, other := range w.hosts {
		if other == h || w.linked(h, other) {
			alive = append(alive, peer.Rank(rank))
		}
	}
	w.note("Detect %s %v", h.name, alive)
	h.detects = agent.Never
	h.machine.Detect(w.clock(h), alive)
	w.finish(h)
}

// sunder cuts a link. The first of its ends notices at once, and the other perhaps never.
func (w *world) sunder(a, b *host) {
	if a != b && a.machine != nil {
		w.note("Cut %s %s", a.name, b.name)
		w.cut[[2]*host{a, b}] = true
		w.sever(a, b)
		w.detect(a)
		w.redetect()
	}
}

func (w *world) heal() {
	w.note("Heal")
	clear(w.cut)
	w.redetect()
}
