package dbfile

import (
	"fmt"
	"iter"

	"go.etcd.io/bbolt"
	"go.etcd.io/etcd/api/v3/mvccpb"
)

// Pairs gives the keys as Range at that revision would, in key order. The
// revision must be from Compaction through Revision. Unlike in a request to
// etcd, 0 does not stand for the head. An error ends the sequence.
func (f *File) Pairs(revision int64) iter.Seq2[*mvccpb.KeyValue, error] {
	return func(yield func(*mvccpb.KeyValue, error) bool) {
		if err := f.holds(revision); err != nil {
			yield(nil, err)
			return
		}
		for _, key := range f.index.keys {
			at, live := f.index.find(key, revision)
			if !live {
				continue
			}
			if pair, err := f.fetch(at); !yield(pair, err) || err != nil {
				return
			}
		}
	}
}

// Get gives one key at a revision, or nil if it did not exist then. The revision
// is as for Pairs.
func (f *File) Get(key []byte, revision int64) (*mvccpb.KeyValue, error) {
	if err := f.holds(revision); err != nil {
		return nil, err
	}
	at, live := f.index.find(string(key), revision)
	if !live {
		return nil, nil
	}
	return f.fetch(at)
}

// Events gives the changes of the revisions from..through in stored order, as a
// watch would deliver them: a deletion has only its key and ModRevision. Unless
// the range is empty, it must lie above Compaction and end by Revision. An error
// ends the sequence.
func (f *File) Events(from, through int64) iter.Seq2[*mvccpb.Event, error] {
	return func(yield func(*mvccpb.Event, error) bool) {
		if from > through {
			return
		}
		if from <= f.Compaction || through > f.Revision {
			yield(nil, fmt.Errorf("%s: cannot read the changes of revisions %d to %d: it holds those after %d, up to %d", f.Path, from, through, f.Compaction, f.Revision))
			return
		}
		changes := changes{file: f, from: from, through: through}
		for {
			event, err := changes.next()
			if event == nil && err == nil || !yield(event, err) || err != nil {
				return
			}
		}
	}
}

func (f *File) holds(revision int64) error {
	if revision < f.Compaction || revision > f.Revision {
		return fmt.Errorf("%s: cannot read revision %d: it holds revisions %d to %d", f.Path, revision, max(1, f.Compaction), f.Revision)
	}
	return nil
}

func (f *File) fetch(at position) (pair *mvccpb.KeyValue, err error) {
	err = f.read(func() error {
		pair, err = decodeRecord(at, f.tx.Bucket([]byte(historyBucket)).Get(at.bytes()))
		return err
	})
	return pair, err
}

// changes steps through a stretch of the history.
type changes struct {
	file          *File
	from, through int64
	cursor        *bbolt.Cursor // nil before the first step
}

// next gives nil after the last event.
func (c *changes) next() (event *mvccpb.Event, err error) {
	err = c.file.read(func() error {
		key, value := c.advance()
		at, more := parsePosition(key) // Open has checked each key, so only the end fails.
		if !more || at.revision > c.through {
			return nil
		}
		pair, err := decodeRecord(at, value)
		if err != nil {
			return err
		}
		event = &mvccpb.Event{Type: mvccpb.Event_PUT, Kv: pair}
		if at.deletion {
			event.Type = mvccpb.Event_DELETE
		}
		return nil
	})
	return event, err
}

func (c *changes) advance() (key, value []byte) {
	if c.cursor != nil {
		return c.cursor.Next()
	}
	c.cursor = c.file.tx.Bucket([]byte(historyBucket)).Cursor()
	return c.cursor.Seek(position{revision: c.from}.bytes())
}
