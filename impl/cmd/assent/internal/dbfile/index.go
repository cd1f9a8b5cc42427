package dbfile

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sort"
)

// An index says where the records of each key are.
type index struct {
	keys      []string              // sorted
	positions map[string][]position // in stored order
}

// readHistory builds the index and finds the head.
//
// A half-finished compaction needs no care. It deletes the oldest records first,
// so a key's deletion never goes while the puts that it hides remain.
func (f *File) readHistory(ctx context.Context) error {
	// A compaction can delete the newest records, if they are deletions.
	f.Revision = max(1, f.Compaction)
	positions := map[string][]position{}
	err := f.tx.Bucket([]byte(historyBucket)).ForEach(func(key, value []byte) error {
		at, valid := parsePosition(key)
		if !valid {
			return fmt.Errorf("damaged: a record is filed under %.20x, which is not a revision", key)
		}
		f.Revision = max(f.Revision, at.revision)
		// A restore with --bump-revision files an empty record under the new head,
		// and marks that revision as compacted. No client ever sees the record.
		if len(value) == 0 && at.revision <= f.Compaction {
			return nil
		}
		pair, err := decodeRecord(at, value)
		if err != nil {
			return err
		}
		name := string(pair.GetKey())
		positions[name] = append(positions[name], at)
		return ctx.Err()
	})
	f.index = index{keys: slices.Sorted(maps.Keys(positions)), positions: positions}
	return err
}

// find gives the put that was in force for a key at a revision, if one was.
func (x index) find(key string, revision int64) (at position, live bool) {
	positions := x.positions[key]
	later := sort.Search(len(positions), func(i int) bool { return positions[i].revision > revision })
	if later == 0 {
		return position{}, false
	}
	at = positions[later-1]
	return at, !at.deletion
}
