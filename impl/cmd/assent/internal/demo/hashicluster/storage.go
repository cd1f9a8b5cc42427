package hashicluster

import (
	"slices"
	"sync/atomic"

	"github.com/hashicorp/raft"
)

// storage is a node's disk, which can be made to go bad.
type storage struct {
	*raft.InmemStore
	// damage, if set, is a command and what is stored in its place.
	damage atomic.Pointer[[2]string]
	gate   *gate
}

func (s *storage) StoreLogs(entries []*raft.Log) error {
	s.gate.pass()
	if damage := s.damage.Load(); damage != nil {
		entries = slices.Clone(entries)
		for i, entry := range entries {
			if string(entry.Data) == damage[0] {
				entries[i] = new(*entry)
				entries[i].Data = []byte(damage[1])
			}
		}
	}
	return s.InmemStore.StoreLogs(entries)
}

// DeleteRange is asked to start at 0 when the log is empty. The library's store would then take its last index to be 2^64-1.
func (s *storage) DeleteRange(first, last uint64) error {
	return s.InmemStore.DeleteRange(max(first, 1), last)
}

func (s *storage) overwrite(index uint64, command string) error {
	var entry raft.Log
	if err := s.GetLog(index, &entry); err != nil {
		return err
	}
	entry.Data = []byte(command)
	return s.StoreLog(&entry)
}

// setTerm writes under the key that the library uses, and does not export.
func (s *storage) setTerm(term uint64) error { return s.SetUint64([]byte("CurrentTerm"), term) }
