// Package history is what the clients of one register saw, and porcupine's opinion of it.
//
// A history has values and times, and no slots. So porcupine, which searches for an
// order that explains it, is a judge that shares nothing with Assent.
package history

import (
	"hash/maphash"
	"math"
	"time"

	"github.com/anishathalye/porcupine"
)

// Never is the Return of a write whose client gave up. It may take effect at any later time, or not at all.
const Never = math.MaxInt64

// Operation is one client's write or read, with the times of its call and its answer.
type Operation struct {
	Writes       bool
	Value        string
	Call, Return int64
}

// Check says whether a history is linearizable, for a register that starts
// empty. The answer is [porcupine.Unknown] if the search takes longer than limit.
func Check(history []Operation, limit time.Duration) porcupine.CheckResult {
	operations := make([]porcupine.Operation, len(history))
	for i := range history {
		operations[i] = porcupine.Operation{Input: &history[i], Call: history[i].Call, Return: history[i].Return}
	}
	seed := maphash.MakeSeed()
	// A state is the value of the last write.
	return porcupine.CheckOperationsTimeout(porcupine.Model{
		Init: func() any { return "" },
		Hash: func(state any) uint64 { return maphash.String(seed, state.(string)) },
		Step: func(state, input, _ any) (bool, any) {
			operation := input.(*Operation)
			if operation.Writes {
				return true, operation.Value
			}
			return operation.Value == state, state
		},
	}, operations, limit)
}
