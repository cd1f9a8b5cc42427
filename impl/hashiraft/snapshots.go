package hashiraft

import (
	"io"

	"github.com/hashicorp/raft"
)

// WrapSnapshots returns the snapshot store to give to [raft.NewRaft], beside a state
// machine from [WrapFSM]. Raft does not tell a state machine the index of a snapshot,
// and this store does.
//
// It matters only to [assent.Agent.Wait]. Without it, a wait for a command that some
// node got in a snapshot goes on until that node applies another command.
func WrapSnapshots(inner raft.SnapshotStore) raft.SnapshotStore { return snapshotStore{inner} }

type snapshotStore struct{ raft.SnapshotStore }

// Open reports nothing itself, since a leader also opens a snapshot to send it.
func (s snapshotStore) Open(id string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	meta, contents, err := s.SnapshotStore.Open(id)
	if err != nil {
		return meta, contents, err
	}
	return meta, openSnapshot{contents, meta.Index}, nil
}

// openSnapshot carries a snapshot's index along with its bytes.
type openSnapshot struct {
	io.ReadCloser
	index uint64
}

// WrappedReadCloser lets a state machine reach its own store's reader.
func (s openSnapshot) WrappedReadCloser() io.ReadCloser { return s.ReadCloser }

// indexOf gives the index of a snapshot that a wrapped store has opened, or else zero.
func indexOf(snapshot io.ReadCloser) uint64 {
	switch reader := snapshot.(type) {
	case openSnapshot:
		return reader.index
	case interface{ WrappedReadCloser() io.ReadCloser }: // raft.ReadCloserWrapper, which older versions lack
		return indexOf(reader.WrappedReadCloser())
	}
	return 0
}
