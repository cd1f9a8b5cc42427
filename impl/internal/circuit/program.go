package circuit

import "github.com/assent-go/assent/impl/internal/digest"

// Observation is one member's variables in one round, ready to become a row.
type Observation struct {
	// Circuit is the fingerprint of the circuit that the row is for.
	Circuit digest.Digest
	// Row works the row out. Size is the number of members.
	Row func(size int, algorithm digest.Algorithm) Row
}

// Program is a circuit, with the means to feed it from recorded variables.
type Program struct {
	Circuit
	// FromJSON takes a round and a JSON object. It is nil unless the predicates
	// were given as text.
	FromJSON func(round uint64, variables string) Observation
}
