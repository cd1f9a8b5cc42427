package etcdcluster

import (
	"math"
	"slices"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"
)

// storage is a node's disk, which can be made to go bad.
type storage struct {
	*raft.MemoryStorage
	// damage maps a command to what is stored in its place.
	damage map[string]string
}

func (s storage) append(entries []*raftpb.Entry) error {
	entries = slices.Clone(entries)
	for i, entry := range entries {
		if damaged, found := s.damage[string(entry.GetData())]; found {
			entries[i] = withData(entry, damaged)
		}
	}
	return s.Append(entries)
}

func (s storage) overwrite(index uint64, command string) error {
	last, err := s.LastIndex()
	if err != nil {
		return err
	}
	tail, err := s.Entries(index, last+1, math.MaxUint64)
	if err != nil {
		return err
	}
	return s.Append(append([]*raftpb.Entry{withData(tail[0], command)}, tail[1:]...))
}

func withData(entry *raftpb.Entry, data string) *raftpb.Entry {
	entry = proto.CloneOf(entry)
	entry.Data = []byte(data)
	return entry
}
