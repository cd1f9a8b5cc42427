// Package evidence finds the values behind a result's digests, and the lines on which they were reported.
//
// The agents keep no values, so only a violation pays for showing them: its events are gone through a second time.
package evidence

import (
	"bytes"
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// Search looks for the first event that makes each claim which a report shows.
type Search struct {
	algorithm digest.Algorithm
	// open holds those of all that are not yet found.
	all, open []*wanted
}

// wanted is a claim whose event is being looked for.
type wanted struct {
	render.Claim
	log   string
	op    spec.Op
	slot  uint64
	nodes []string
	// sum and tag are the parts of the digest. With anyTag, a claim that has no tag stands for all.
	sum, tag string
	anyTag   bool
	// operation is set for a client's, which is known by its times.
	operation *spec.Operation

	// shown is nil until the event is found.
	shown  *render.Evidence
	value  []byte
	isJSON bool
}

// NewSearch starts a search for a result whose digests were made with an algorithm.
func NewSearch(result spec.Result, algorithm digest.Algorithm) *Search {
	s := &Search{algorithm: algorithm}
	for _, claim := range slices.Concat(render.Claims(result), render.Acts(result)) {
		s.all = append(s.all, want(claim, result.Violations[claim.Violation]))
	}
	s.open = slices.Clone(s.all)
	return s
}

func want(claim render.Claim, violation spec.Violation) *wanted {
	w := &wanted{Claim: claim, log: violation.Log, op: spec.Decide, slot: violation.Slot}
	if violation.Kind == spec.Stale {
		w.operation = &violation.Operations[claim.Group]
		w.op, w.slot, w.nodes = w.operation.Op, w.operation.Slot, []string{w.operation.Node}
		return w
	}
	digest, told := strings.CutPrefix(claim.Digest, record.ToldPrefix)
	w.nodes = violation.Groups[claim.Group]
	w.sum, w.tag, _ = strings.Cut(digest, "/")
	w.anyTag = w.tag == "" && (told || violation.Kind != spec.Agreement && violation.Kind != spec.Irrevocability)
	switch {
	case violation.Term != nil:
		w.op, w.slot = spec.Lead, *violation.Term
	case violation.Kind == spec.StateDigest:
		w.op = spec.State
	case told:
		w.op = spec.Ack
	}
	return w
}

// Done reports whether nothing is left to find.
func (s *Search) Done() bool { return len(s.open) == 0 }

// Offer shows the search an event from a line of a file, which has no name if it was not saved. It keeps no reference to the event.
func (s *Search) Offer(event *events.Event, file string, line int) {
	s.open = slices.DeleteFunc(s.open, func(w *wanted) bool {
		if !w.isMadeBy(event, s.algorithm) {
			return false
		}
		if w.shown = new(render.Evidence); file != "" {
			w.shown.Source = fmt.Sprintf("%s:%d", file, line)
		}
		if w.hasValue() {
			w.value, w.isJSON = events.Written(bytes.Clone(event.Value))
		}
		return true
	})
}

func (w *wanted) hasValue() bool { return w.Digest != "" && w.Digest != render.Empty }

func (w *wanted) isMadeBy(event *events.Event, algorithm digest.Algorithm) bool {
	there := event.Slot == w.slot
	if w.Digest == render.Empty {
		there = event.HasPrev && event.Prev < w.slot && w.slot < event.Slot
	}
	switch {
	case !there || event.Op != w.op || event.Log != w.log || !slices.Contains(w.nodes, event.Node):
		return false
	case w.operation != nil:
		return reflect.DeepEqual(event.WithoutValue().Operation(), *w.operation)
	case !w.hasValue():
		return true
	}
	return algorithm.Sum(event.Value).String() == w.sum && (w.anyTag || strconv.FormatUint(event.Tag, 10) == cmp.Or(w.tag, "0"))
}

// Found gives what has been found. The other claims stay digests in the report.
func (s *Search) Found() map[render.Claim]render.Evidence {
	found := map[render.Claim]render.Evidence{}
	for _, w := range s.all {
		if w.shown == nil {
			continue
		}
		if w.hasValue() {
			w.shown.Value = render.Preview(w.value, s.focus(w), w.isJSON)
		}
		if w.tag != "" {
			w.shown.Value += " with tag " + w.tag
		}
		found[w.Claim] = *w.shown
	}
	return found
}

// focus is where a value parts from the rival that is most like it.
func (s *Search) focus(w *wanted) (offset int) {
	for _, rival := range s.all {
		if rival.Violation == w.Violation && rival.sum != w.sum {
			offset = max(offset, commonPrefix(w.value, rival.value))
		}
	}
	return offset
}

func commonPrefix(a, b []byte) (length int) {
	for length < min(len(a), len(b)) && a[length] == b[length] {
		length++
	}
	return length
}
