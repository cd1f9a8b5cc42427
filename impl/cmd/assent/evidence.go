package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// wanted is a claim whose event is being looked for.
type wanted struct {
	render.Claim
	op    spec.Op
	slot  uint64
	nodes []string
	log   string
	// sum and tag are the parts of the digest. With anyTag, a claim that has no tag stands for all.
	sum, tag string
	anyTag   bool

	// source is empty until the event is found.
	source string
	value  []byte
	isJSON bool
}

// search reads files again to find the values behind a result's digests. The
// agents keep no values, so only a violation pays for showing them.
type search struct {
	algorithm digest.Algorithm
	mapping   *events.Mapping
	// open holds those that are not yet found.
	all, open []*wanted
}

// findEvidence does what it can. A claim stays a digest if it came through a
// pipe, or if its file has since changed or gone.
func findEvidence(result spec.Result, sources []source, mapping *events.Mapping, algorithm digest.Algorithm) map[render.Claim]render.Evidence {
	s := search{algorithm: algorithm, mapping: mapping}
	for _, claim := range render.Claims(result) {
		violation := result.Violations[claim.Violation]
		next := &wanted{Claim: claim, op: spec.Decide, slot: violation.Slot, nodes: violation.Groups[claim.Group], log: violation.Log}
		next.sum, next.tag, _ = strings.Cut(strings.TrimPrefix(claim.Digest, record.ToldPrefix), "/")
		next.anyTag = next.tag == "" && violation.Kind != spec.Agreement && violation.Kind != spec.Irrevocability
		if violation.Kind == spec.StateDigest {
			next.op = spec.State
		} else if strings.HasPrefix(claim.Digest, record.ToldPrefix) {
			next.op = spec.Ack
		}
		s.all, s.open = append(s.all, next), append(s.open, next)
	}
	for _, source := range sources {
		if source.isRegular() && len(s.open) > 0 {
			_ = source.read(func(file io.Reader) error { return s.scan(source, file) })
		}
	}
	return s.evidence()
}

func (s *search) scan(from source, file io.Reader) error {
	reader := events.NewFileReader(file, from.name, from.node, s.mapping)
	for len(s.open) > 0 {
		event, err := reader.Next()
		if err != nil {
			return err
		}
		s.open = slices.DeleteFunc(s.open, func(w *wanted) bool {
			if !w.isMadeBy(event, s.algorithm) {
				return false
			}
			w.source = fmt.Sprintf("%s:%d", from.name, reader.Line())
			if w.Digest != render.Empty {
				w.value, w.isJSON = events.Written(bytes.Clone(event.Value))
			}
			return true
		})
	}
	return nil
}

func (w *wanted) isMadeBy(event *events.Event, algorithm digest.Algorithm) bool {
	if event.Log != w.log {
		return false
	}
	if w.Digest == render.Empty {
		return event.HasPrev && event.Prev < w.slot && w.slot < event.Slot && slices.Contains(w.nodes, event.Node)
	}
	return event.Slot == w.slot && event.Op == w.op && slices.Contains(w.nodes, event.Node) &&
		algorithm.Sum(event.Value).String() == w.sum && (w.anyTag || strconv.FormatUint(event.Tag, 10) == cmp.Or(w.tag, "0"))
}

func (s *search) evidence() map[render.Claim]render.Evidence {
	evidence := map[render.Claim]render.Evidence{}
	for _, w := range s.all {
		if w.source == "" {
			continue
		}
		value := render.Preview(w.value, s.focus(w), w.isJSON)
		if w.tag != "" {
			value += " with tag " + w.tag
		}
		evidence[w.Claim] = render.Evidence{Value: value, Source: w.source}
	}
	return evidence
}

// focus is where a value parts from the rival that is most like it.
func (s *search) focus(w *wanted) (offset int) {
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
