package live

import (
	"errors"
	"fmt"
	"sync"

	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/store"
	"github.com/assent-go/assent/spec"
)

// The limits on one report.
const (
	MaxReported     = 1 << 20
	MaxObservations = 1 << 14
)

// The ways in which a report fails, besides ErrClosed.
var (
	ErrInvalid = errors.New("invalid request")
	ErrStorage = store.ErrStorage
)

// Owner is whatever embeds a [Handle]. So the HTTP API can come from a public agent to its host.
type Owner interface{ owned() *Host }

// Handle is a host that only this module can get at.
type Handle struct{ of *Host }

// Handle returns one.
func (h *Host) Handle() Handle { return Handle{h} }

func (h Handle) owned() *Host { return h.of }

// Report is facts of any logs, to be taken all or none. It hashes each as it comes, and keeps no value but an observation's.
type Report struct {
	host  *Host
	parts []*part
	byLog map[string]*part
	// last is the part that was added to last.
	last                *part
	facts, observations int
}

// part is one log's. Its rows are good only for so many members, so it keeps what they are made from.
type part struct {
	name         string
	batch        record.Batch
	observations []circuit.Observation
	size         int
}

// spareParts keeps the space of those that were submitted, or a busy sidecar would make more garbage than it keeps facts.
var spareParts = sync.Pool{New: func() any { return &part{} }}

func (p *part) release() {
	const maxKept = 1 << 14
	if cap(p.batch.Facts)+cap(p.batch.Operations) <= maxKept {
		*p = part{batch: record.Batch{Facts: p.batch.Facts[:0], Operations: p.batch.Operations[:0]}}
		spareParts.Put(p)
	}
}

// NewReport begins an empty one.
func NewReport(agent Owner) *Report { return &Report{host: agent.owned(), byLog: map[string]*part{}} }

// Report takes all of some facts or none, and returns once they are in the journal.
func (l *Log) Report(facts []spec.Fact) error {
	if len(facts) > MaxReported {
		return fmt.Errorf("%w: there are %d facts, and the limit is %d", ErrInvalid, len(facts), MaxReported)
	}
	report := NewReport(l.host.Handle())
	var value []byte
	for i := range facts {
		value = append(value[:0], facts[i].Value...)
		if err := report.Add(l.name, &facts[i], value); err != nil {
			return err
		}
	}
	return report.Submit()
}

// Add takes a fact, whose value is given apart. The caller keeps to MaxReported.
func (r *Report) Add(log string, fact *spec.Fact, value []byte) error {
	if r.last == nil || r.last.name != log {
		if r.last = r.byLog[log]; r.last == nil {
			r.last = spareParts.Get().(*part)
			r.last.name = log
			r.byLog[log], r.parts = r.last, append(r.parts, r.last)
		}
	}
	r.facts++
	if err := r.add(r.last, fact, value); err != nil {
		return fmt.Errorf("%w: fact %d: %w", ErrInvalid, r.facts, err)
	}
	return nil
}

func (r *Report) add(to *part, fact *spec.Fact, value []byte) error {
	switch h := r.host; {
	case fact.Node != "" && fact.Node != h.id:
		return fmt.Errorf("it is from node %q, and this agent is %q", fact.Node, h.id)
	case fact.Op == spec.Decide && fact.HasPrev && fact.Prev >= fact.Slot:
		return fmt.Errorf("prev (%d) must be less than slot (%d)", fact.Prev, fact.Slot)
	case fact.Op == spec.Ack, fact.Op == spec.Read:
		to.batch.Add(fact, h.algorithm.Sum(value))
		return checkTimes(fact)
	case fact.Op == spec.Propose, fact.Op == spec.Decide, fact.Op == spec.State, fact.Op == spec.Lost, fact.Op == spec.Resume,
		fact.Op == spec.Lead, fact.Op == spec.Reject:
		to.batch.Add(fact, h.algorithm.Sum(value))
	case fact.Op != spec.Observe:
		return fmt.Errorf("unknown op %q", fact.Op)
	case h.predicates.IsEmpty():
		to.batch.Unread = true
	case h.predicates.FromJSON == nil:
		return errors.New("this agent's predicates are Go functions, and cannot read JSON")
	case r.observations == MaxObservations:
		return fmt.Errorf("it is one observation too many: the limit is %d at a time", MaxObservations)
	default:
		series, err := h.predicates.SeriesOf(fact.Per)
		if err != nil {
			return err
		}
		to.observations, r.observations = append(to.observations, h.predicates.FromJSON(series, fact.Slot, string(value))), r.observations+1
	}
	return nil
}

// Submit returns once the facts are in the journal. It is the last use of the report.
func (r *Report) Submit() error {
	defer func() {
		for _, p := range r.parts {
			p.release()
		}
	}()
	for h := r.host; ; {
		for _, p := range r.parts {
			p.batch.Rows = nil
			for _, observation := range p.observations {
				if p.batch.Rows == nil {
					p.size = h.inbox.members(p.name)
				}
				p.batch.Rows = append(p.batch.Rows, circuit.RowOf(observation, p.size, h.algorithm))
			}
		}
		err := ErrClosed
		if h.turn(func() { err = h.take(r.parts) }); !errors.Is(err, errResized) {
			return err
		}
	}
}

var errResized = errors.New("the log's members have changed")

func (h *Host) take(parts []*part) error {
	names := make([]string, len(parts))
	for i, p := range parts {
		if names[i] = p.name; p.batch.Rows != nil && p.size != h.inbox.members(p.name) {
			return errResized
		}
	}
	if err := h.machine.Admits(names...); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	stored := make([]store.Report, len(parts))
	for i, p := range parts {
		log, err := h.open(p.name)
		if err != nil {
			return err
		}
		stored[i] = store.Report{Machine: log.Machine, Batch: &p.batch}
	}
	if err := h.store.Append(stored...); err != nil {
		return err
	}
	for _, p := range parts {
		h.add(h.served[p.name], &p.batch)
	}
	return nil
}
