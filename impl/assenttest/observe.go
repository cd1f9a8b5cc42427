package assenttest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/spec"
)

// observationOf reads the variables as assent check will read them from the trace.
func (o *Oracle) observationOf(fact spec.Fact) (entry, error) {
	if o.predicates.FromJSON == nil {
		return entry{}, errors.New("an observation in JSON needs Config.Predicates from predicate.Parse")
	}
	series, err := o.predicates.SeriesOf(fact.Per)
	if err != nil {
		return entry{}, err
	}
	line := bytes.NewBufferString(`{"op":"observe","slot":0,"vars":`)
	if json.Compact(line, []byte(fact.Value)) != nil || !strings.HasPrefix(strings.TrimSpace(fact.Value), "{") {
		return entry{}, fmt.Errorf("an observation's Value must be one JSON object, and is %.80q", fact.Value)
	}
	line.WriteString("}\n")
	reader := events.NewReader(line, "the observation", fact.Node)
	defer reader.Close()
	event, err := reader.Next()
	if err != nil {
		return entry{}, err
	}
	fact.Value, fact.Per = string(event.Vars), o.predicates.In(series).Per
	return entry{Fact: fact}, nil
}

// capture turns an observation into a fact at once, since the node may then change its variables. They are
// kept as JSON if the predicates read that just as they read the variables. Otherwise the row is kept.
func (o *Oracle) capture(node string, observation circuit.Observation) entry {
	row := o.rowOf(observation)
	part := o.predicates.In(row.Series)
	fact := spec.Fact{Node: node, Op: spec.Observe, Slot: row.Slot, Per: part.Per}
	variables := map[string]any{}
	maps.Copy(variables, circuit.VariablesOf(observation)) // Nil would be written as null.
	if object, err := json.Marshal(variables); err == nil && len(object) <= maxValue {
		fact.Value = string(object)
		if kept, err := o.observationOf(fact); err == nil && o.rowOf(o.predicates.FromJSON(row.Series, row.Slot, kept.Value)).Digest() == row.Digest() {
			return kept
		}
	}
	fact.Value = describe(part, row)
	return entry{Fact: fact, row: &row}
}

// rowOf runs the user's functions, so the mutex is not held.
func (o *Oracle) rowOf(observation circuit.Observation) circuit.Row {
	return circuit.RowOf(observation, len(o.config.Members), algorithm)
}

// describe says for people, in a JSON object, what a node gave to each aggregate.
func describe(part circuit.Circuit, row circuit.Row) string {
	given := map[string]string{}
	for i, cell := range row.Cells {
		for _, witness := range cell.Witness("", row.ShownAt(i)) {
			given[part.Aggregates[i].Text] = witness.Value
		}
	}
	var object strings.Builder
	encoder := json.NewEncoder(&object)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(given) // Neither strings nor a Builder fail.
	return object.String()
}
