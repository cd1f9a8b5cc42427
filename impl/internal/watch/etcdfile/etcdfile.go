// Package etcdfile lets the command give etcd's database files to an audit. Package etcdwatch
// cannot open them itself, because that would put bbolt among every user's requirements.
package etcdfile

import (
	"context"
	"iter"

	"go.etcd.io/etcd/api/v3/mvccpb"
)

// Set names snapshots, or data directories of stopped members, to be compared with each other and with any endpoints.
type Set struct {
	Paths []string
	Open  func(ctx context.Context, path string) (File, error)
}

// Holder is a part of an audit's settings that only this module can get at.
type Holder struct{ set Set }

func (h *Holder) held() *Set { return &h.set }

// In gives the files of some settings that embed a [Holder].
func In(settings interface{ held() *Set }) *Set { return settings.held() }

// File is a snapshot, or a stopped member's database.
// Its methods are called concurrently.
type File interface {
	// About says what the file holds.
	About() Info
	// Pairs gives every key as it was at a revision, in order. An error ends the sequence.
	Pairs(revision int64) iter.Seq2[*mvccpb.KeyValue, error]
	// Get gives one key as it was at a revision, or nil.
	Get(key []byte, revision int64) (*mvccpb.KeyValue, error)
	// Events gives the changes of some revisions, in order, as a watch would. An error ends the sequence.
	Events(from, through int64) iter.Seq2[*mvccpb.Event, error]
	Close() error
}

// Info is what a [File] says of itself.
type Info struct {
	// Path is that of the database itself, even if a directory was named.
	Path string
	// Revision is the store's head: 1 if the store is empty, and never below Compaction.
	Revision int64
	// Compaction is the higher of the scheduled and the finished compaction, or
	// 0 if there was none. Any record that only earlier revisions need may be gone.
	Compaction int64
	// Applied is the consistent index, and Term is its term. etcd 3.4 stores no
	// term, and stores the index only along with a change to keys or to auth.
	Applied, Term uint64
	// Bytes is the size of the file.
	Bytes int64
	// Version is the storage version, which etcd stores from 3.6 on, or else the
	// cluster version. It is empty if neither is stored.
	Version string
	// MemberID and ClusterID come from the write-ahead log in the same data
	// directory. They are 0 if there is none, or if it cannot be read.
	MemberID, ClusterID uint64
	// Members gives each member's name by its ID.
	Members map[uint64]string
	// Alarms are the raised alarms, such as "NOSPACE on member 8e9e05c52164694d".
	Alarms []string
}
