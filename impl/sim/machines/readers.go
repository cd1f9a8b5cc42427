package machines

import (
	"github.com/assent-go/assent/impl/internal/events"
	"github.com/assent-go/assent/impl/internal/input"
	"github.com/assent-go/assent/impl/internal/tuples"
	"github.com/assent-go/assent/impl/internal/wire"
)

// InputError is a fault at a line of a file.
type InputError = input.Error

// What reads bytes from outside: the file readers and the wire format.
var (
	NewEventReader = events.NewReader
	Written        = events.Written
	NewTupleReader = tuples.NewReader
	Encode         = wire.Append
	Decode         = wire.Decode
)
