package record

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
)

// MaxRounds bounds the retention of observations, which are much larger than claims.
const MaxRounds = 1 << 16

// Observe adds the node's row for a round. The lane Rounds holds its digest, and
// so knows whether it is dirty, and whether the node has given two.
func (r *Record) Observe(row circuit.Row) {
	if r.Rounds.add(row.Round, Entry{Digest: row.Digest()}) && r.rows.Get(row.Round) == nil {
		r.rows.Insert(row.Round, row)
	}
	if surplus := surplus(&r.Rounds, min(r.config.Retention, MaxRounds)); surplus > 0 {
		r.Rounds.forget(surplus, nil)
		r.rows.DropLowest(surplus)
	}
}

// Row returns the node's row for a round that the lane Rounds holds. A node that
// has contradicted itself counts as missing.
func (r *Record) Row(round uint64) circuit.Row {
	if r.Rounds.Torn(slots.One(round)) {
		return circuit.Row{Round: round, Trouble: "the round was reported twice, with different variables"}
	}
	return *r.rows.Get(round)
}

// DropObservations is for when the predicates or the roster change: the rows
// then answer another question.
func (r *Record) DropObservations() { r.Rounds, r.rows = Lane{}, slots.Map[circuit.Row]{} }
