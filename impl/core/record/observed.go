package record

import (
	"fmt"
	"iter"
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
)

// Each series of rounds has a lane, in which the slot is the round. The lane holds a row's
// digest, and so knows whether it is dirty, and whether the node has given two.

// LaneOfSeries gives the lane that holds a series.
func LaneOfSeries(series circuit.Series) LaneID {
	if series == 0 {
		return Observations
	}
	return Named + LaneID(series-1)
}

// Series gives the series that a lane holds, if it holds one.
func (id LaneID) Series() (_ circuit.Series, observed bool) {
	if id >= Named {
		return circuit.Series(id-Named) + 1, true
	}
	return 0, id == Observations
}

// Observes reports whether the lane holds observations.
func (id LaneID) Observes() bool { return id == Observations || id >= Named }

// HasSlots reports whether the lane shares its numbers with the log, so that a certificate must stop below its trouble.
func (id LaneID) HasSlots() bool { return id != Terms && id < Named }

// observed is what is kept of a series, beside its lane.
type observed struct {
	// rows has the first observation of each round.
	rows slots.Map[circuit.Row]
	// histories has the samples of each aggregate that is over time, by its index. A round that
	// is torn has none. The last one that was evicted stays, for the next to be compared with.
	histories []slots.Map[Sample]
}

// Sample is the node's part in an aggregate over time, in one round.
type Sample struct {
	Cell  circuit.Cell
	Shown string
}

func (o *observed) history(aggregate int) *slots.Map[Sample] {
	for len(o.histories) <= aggregate {
		o.histories = append(o.histories, slots.Map[Sample]{})
	}
	return &o.histories[aggregate]
}

func (o *observed) forget(through uint64) {
	o.rows.DropThrough(through)
	for i := range o.histories {
		o.histories[i].DropBelowFloor(through)
	}
}

// Observe adds the node's row for a round, and reports whether that is news.
func (r *Record) Observe(row circuit.Row) (news bool) {
	lane, series := r.Lanes()[LaneOfSeries(row.Series)], &r.observed[row.Series]
	if !lane.add(row.Slot, 0, Entry{Digest: row.Digest()}) {
		return false
	}
	first := series.rows.Get(row.Slot)
	if first == nil {
		series.rows.Insert(row.Slot, row)
	} else {
		row = *first
	}
	for i, cell := range row.Cells {
		if !cell.Kind.IsOverTime() {
			continue
		}
		history := series.history(i)
		if first == nil {
			history.Insert(row.Slot, Sample{cell, row.ShownAt(i)})
		} else if history.Get(row.Slot) != nil {
			history.Delete(row.Slot)
		}
		// The next sample now has another one before it.
		if next := history.Above(row.Slot); next.Set {
			lane.First(next.Slot).Answered = false
			lane.MarkDirty(slots.One(next.Slot))
		}
	}
	return true
}

// Row returns the node's row for a round that the series' lane holds. A node that has contradicted
// itself counts as missing. In place of each sample, the row says whether it follows the one before.
func (r *Record) Row(series circuit.Series, round uint64) circuit.Row {
	if r.Lanes()[LaneOfSeries(series)].Torn(slots.One(round)) {
		return circuit.Row{Slot: round, Trouble: "the round was reported twice, with different variables"}
	}
	kept := r.observed[series].rows.Get(round)
	row := circuit.Row{Slot: round, Cells: kept.Cells, Trouble: kept.Trouble}
	if len(r.observed[series].histories) > 0 {
		row.Cells = slices.Clone(row.Cells)
	}
	for i, cell := range row.Cells {
		if cell.Kind.IsOverTime() {
			_, contrary := r.observed[series].lapse(i, round, cell)
			row.Cells[i] = circuit.OfTruth(circuit.All, contrary == nil)
		}
	}
	return row
}

// lapse returns the sample just before a round, if the round's own may not follow it.
func (o *observed) lapse(aggregate int, round uint64, own circuit.Cell) (uint64, *Sample) {
	if round > 0 {
		if at, earlier := o.histories[aggregate].Floor(round - 1); earlier != nil && !own.Follows(earlier.Cell) {
			return at, earlier
		}
	}
	return 0, nil
}

// Testimony gives the node's values in a round, under its name. Of an aggregate over time it gives only a lapse.
func (r *Record) Testimony(series circuit.Series, round uint64, name string) (testimony circuit.Testimony) {
	row := r.observed[series].rows.Get(round)
	if row == nil || r.Lanes()[LaneOfSeries(series)].Torn(slots.One(round)) {
		return nil
	}
	testimony = make(circuit.Testimony, len(row.Cells))
	for i, cell := range row.Cells {
		if !cell.Kind.IsOverTime() {
			testimony[i] = cell.Witness(name, row.ShownAt(i))
		} else if at, earlier := r.observed[series].lapse(i, round, cell); earlier != nil {
			testimony[i] = cell.Witness(name, fmt.Sprintf("%s, after %s in round %d", row.ShownAt(i), earlier.Shown, at))
		}
	}
	return testimony
}

// DropObservations is for when the predicates change: the rows then answer another question.
func (r *Record) DropObservations() {
	for series := range circuit.SeriesCount {
		*r.Lanes()[LaneOfSeries(series)], r.observed[series] = Lane{}, observed{}
	}
}

// Rows visits the first observation of each round, series by series and in order.
func (r *Record) Rows() iter.Seq2[uint64, *circuit.Row] {
	return func(yield func(uint64, *circuit.Row) bool) {
		for series := range r.observed {
			for round, row := range r.observed[series].rows.Within(slots.All) {
				if !yield(round, row) {
					return
				}
			}
		}
	}
}

// Remnant is a sample that has outlived its row.
type Remnant struct {
	Series    circuit.Series
	Aggregate uint8
	Round     uint64
	Sample
}

// Remnants lists them, for writing a record out.
func (r *Record) Remnants() (remnants []Remnant) {
	for series := range circuit.SeriesCount {
		gone := r.Lanes()[LaneOfSeries(series)].Forgotten()
		for i := range r.observed[series].histories {
			if round, sample := r.observed[series].histories[i].Floor(gone.Slot); gone.Set && sample != nil {
				remnants = append(remnants, Remnant{series, uint8(i), round, *sample})
			}
		}
	}
	return remnants
}

// DropRemnants makes way for RestoreRemnant.
func (r *Record) DropRemnants() {
	for _, remnant := range r.Remnants() {
		r.observed[remnant.Series].histories[remnant.Aggregate].DropThrough(remnant.Round)
	}
}

// RestoreRemnant puts back what Remnants gave.
func (r *Record) RestoreRemnant(remnant Remnant) {
	// After damage the round may not be known as evicted, and then no sample may lack its row.
	if r.Lanes()[LaneOfSeries(remnant.Series)].Forgotten().Reaches(remnant.Round) {
		if history := r.observed[remnant.Series].history(int(remnant.Aggregate)); history.Get(remnant.Round) == nil {
			history.Insert(remnant.Round, remnant.Sample)
		}
	}
}
