package etcdwatch

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/spec"
)

// How many differing keys a violation lists, and how many it describes.
const (
	listedKeys    = 100
	describedKeys = 5
)

// entry is a key at one member, or a change to it.
type entry struct {
	key string
	// changed is the key's last revision. For a change it is zero if that is a deletion.
	changed int64
	digest  digest.Digest
}

// side is one group's entries, as its first member has them.
type side struct {
	endpoint string
	entries  []entry
}

// explainKeys names the keys on which the sides differ, the longest standing first. It never shows a value.
func explainKeys(violation *spec.Violation, sides []side, describe func(*entry) string, absent string) {
	held := map[string][]*entry{}
	for i, side := range sides {
		for j := range side.entries {
			e := &side.entries[j]
			if held[e.key] == nil {
				held[e.key] = make([]*entry, len(sides))
			}
			held[e.key][i] = e
		}
	}
	maps.DeleteFunc(held, func(_ string, entries []*entry) bool {
		return !slices.ContainsFunc(entries, func(e *entry) bool { return e == nil || entries[0] == nil || e.digest != entries[0].digest })
	})
	keys := slices.Sorted(maps.Keys(held))
	slices.SortStableFunc(keys, func(a, b string) int { return int(earliest(held[a]) - earliest(held[b])) })
	for i, key := range keys[:min(len(keys), listedKeys)] {
		quoted := strconv.Quote(key)
		if violation.Keys = append(violation.Keys, quoted[1:len(quoted)-1]); i < describedKeys {
			addDetail(violation, fmt.Sprintf("key %s: %s", strings.ReplaceAll(quoted, "; ", `;\x20`), compare(sides, held[key], describe, absent)))
		}
	}
	if more := len(keys) - describedKeys; more > 0 {
		addDetail(violation, fmt.Sprintf("%d more keys differ", more))
	}
}

func earliest(entries []*entry) int64 {
	present := slices.DeleteFunc(slices.Clone(entries), func(e *entry) bool { return e == nil })
	return slices.MinFunc(present, func(a, b *entry) int { return int(a.changed - b.changed) }).changed
}

func compare(sides []side, entries []*entry, describe func(*entry) string, absent string) string {
	words, parts := make([]string, len(sides)), make([]string, len(sides))
	for i, e := range entries {
		if words[i] = absent; e != nil {
			words[i] = describe(e)
		}
		parts[i] = sides[i].endpoint + " " + words[i]
	}
	if len(slices.Compact(words)) == 1 {
		return "each member " + words[0] + ", with different contents"
	}
	return strings.Join(parts, ", ")
}

func addDetail(violation *spec.Violation, detail string) {
	if violation.Detail != "" {
		violation.Detail += "; "
	}
	violation.Detail += detail
}

// explainRevision reads a disputed revision again, on fresh connections. That
// also tells what is stored from what a watch got wrong.
func explainRevision(ctx context.Context, config Config, violation *spec.Violation) {
	sides := make([]*side, len(violation.Groups))
	for i, group := range violation.Groups {
		sides[i] = &side{endpoint: group[0]}
	}
	errs := inParallel(sides, func(s *side) error { return s.read(ctx, config, int64(violation.Slot)) })
	var read []side
	for i, s := range sides {
		if errs[i] != nil || len(s.entries) == 0 {
			addDetail(violation, "the revision can no longer be read from "+s.endpoint+": an audit names the keys that still differ")
			return
		}
		read = append(read, *s)
	}
	explainKeys(violation, read, func(e *entry) string {
		if e.changed == 0 {
			return "deletes it"
		}
		return "puts it"
	}, "does not touch it")
	if len(violation.Keys) == 0 && len(read) > 1 {
		addDetail(violation, "read again, the members agree: it was a watch that delivered this revision wrongly")
	}
}

func (s *side) read(ctx context.Context, config Config, number int64) error {
	member, err := connect(ctx, config, s.endpoint)
	if err != nil {
		return err
	}
	defer member.close()
	return member.history(ctx, number, number, func(r revision) {
		for _, event := range r.events {
			s.entries = append(s.entries, entry{string(event.GetKv().GetKey()), min(event.GetKv().GetVersion(), 1), digest.XXH3.Sum(appendEvent(nil, event))})
		}
	})
}
