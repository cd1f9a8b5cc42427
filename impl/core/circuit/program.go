package circuit

import (
	"reflect"

	"github.com/assent-go/assent/impl/core/base/digest"
)

// Observation is one member's variables in one round, ready to become a row.
//
// It and [Source] pass through the public API, so they have no exported field or
// method: each would be a promise.
type Observation struct {
	circuit digest.Digest
	row     func(size int, algorithm digest.Algorithm) Row
	// variables is what row reads, if the predicates were given as text.
	variables map[string]any
}

// Observe makes an observation for the circuit with a fingerprint. Size is the number of members.
func Observe(circuit digest.Digest, row func(size int, algorithm digest.Algorithm) Row) Observation {
	return Observation{circuit: circuit, row: row}
}

// WithVariables notes what an observation is made from, for a host that writes it down.
func WithVariables(o Observation, variables map[string]any) Observation {
	o.variables = variables
	return o
}

// VariablesOf gives what [WithVariables] noted, or nil.
func VariablesOf(o Observation) map[string]any { return o.variables }

// Feeds reports whether an observation was made for the circuit with a fingerprint.
func Feeds(o Observation, circuit digest.Digest) bool { return o.row != nil && o.circuit == circuit }

// RowOf works an observation's row out.
func RowOf(o Observation, size int, algorithm digest.Algorithm) Row { return o.row(size, algorithm) }

// Program is a circuit, with the means to feed it from recorded variables.
type Program struct {
	Circuit
	// FromJSON takes a round of a series, and a JSON object. It is nil unless the
	// predicates were given as text.
	FromJSON func(series Series, round uint64, variables string) Observation
}

// Source is any type that embeds a [Holder].
type Source interface{ held() Program }

// Holder holds a program.
type Holder struct{ program Program }

func (h Holder) held() Program { return h.program }

// Hold wraps a program.
func Hold(program Program) Holder { return Holder{program} }

// ProgramOf unwraps one. A nil source or pointer gives the empty program.
func ProgramOf(source Source) Program {
	if value := reflect.ValueOf(source); !value.IsValid() || value.Kind() == reflect.Pointer && value.IsNil() {
		return Program{}
	}
	return source.held()
}
