package sim

import (
	"log/slog"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/journal/memdisk"
	"github.com/assent-go/assent/impl/internal/host/store"
)

// journalled is what outlives a node's process.
type journalled struct {
	keeping record.Config
	// disk is nil if the journal is ideal. left is then what the last run held.
	disk  *memdisk.Disk
	left  journal.Contents
	store *store.Store
}

func (c *Cluster) newJournal(retention int) journalled {
	j, seed := journalled{keeping: record.Config{Retention: retention, Once: c.config.Once}}, c.random.Uint64()
	if c.config.IdealJournal || c.config.Unjudged {
		j.left.Facts, j.left.RecordID = record.New(j.keeping), seed
	} else {
		j.disk = memdisk.New(seed)
	}
	return j
}

func (j *journalled) open(name string) (contents journal.Contents, err error) {
	if j.disk == nil {
		j.store = &store.Store{}
		j.left.Facts.SetRetention(j.keeping.Retention)
		return j.left, nil
	}
	// The disk never fills, so the store has no loss to tell of.
	j.store, contents, err = store.Open(journal.Config{
		Dir: name, Identity: journal.Identity{ID: name}, Keeping: j.keeping, Synchronous: true,
		Disk: j.disk.Start(), Logger: slog.New(slog.DiscardHandler),
	}, nil)
	return contents, err
}

func (j *journalled) kill(machine *agent.Machine) {
	if j.disk == nil {
		j.left.Memory = machine.Memory()
	} else {
		j.disk.Kill()
	}
}
