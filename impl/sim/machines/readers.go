package machines

import (
	"github.com/assent-go/assent/impl/internal/host/wire"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/impl/internal/ingest/tuples"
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
