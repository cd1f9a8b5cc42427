// Package internals names a few things of impl/internal for refinement/ and fuzz/,
// which Go does not let import them. It holds no logic, and is no part of the public API.
package internals

import (
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/journal/memdisk"
	"github.com/assent-go/assent/impl/internal/host/live"
	"github.com/assent-go/assent/impl/internal/host/store"
	"github.com/assent-go/assent/impl/internal/host/transport"
	"github.com/assent-go/assent/impl/internal/host/wire"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/impl/internal/ingest/tuples"
)

//revive:disable:exported Each alias is documented where its type is defined.

// A live agent, its settings, and a fault at a line of a file.
type (
	Host            = live.Host
	HostConfig      = live.Config
	TransportConfig = transport.Config
	EventReader     = events.Reader
	InputError      = input.Error
)

// A journal.
type (
	Journal         = journal.Journal
	JournalConfig   = journal.Config
	JournalContents = journal.Contents
	Store           = store.Store
	StoreReport     = store.Report
	Disk            = memdisk.Disk
)

// What keeps a journal, on a disk in memory.
var (
	OpenJournal = journal.Open
	OpenStore   = store.Open
	MemoOf      = journal.MemoOf
	NewDisk     = memdisk.New
)

// What starts a live agent, and what reads bytes from outside: the file readers and the wire format.
var (
	StartHost      = live.Start
	NewEventReader = events.NewReader
	NewFileReader  = events.NewFileReader
	ParseMapping   = events.ParseMapping
	Written        = events.Written
	NewTupleReader = tuples.NewReader
	Encode         = wire.Append
	VisitEnvelope  = wire.VisitEnvelope
	Decode         = wire.Decode
)
