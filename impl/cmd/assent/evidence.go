package main

import (
	"bytes"
	"fmt"
	"io"
	"slices"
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

	// source is empty until the event is found.
	source string
	value  []byte
	isJSON bool
}

// search reads files again to find the values behind a result's digests. The
// agents keep no values, so only a violation pays for showing them.
type search struct {
	algorithm digest.Algorithm
	// open holds those that are not yet found.
	all, open []*wanted
}

// findEvidence does what it can. A claim stays a digest if it came through a
// pipe, or if its file has since changed or gone.
func findEvidence(result spec.Result, sources []source, algorithm digest.Algorithm) map[render.Claim]render.Evidence {
	s := search{algorithm: algorithm}
	for _, claim := range render.Claims(result) {
		violation := result.Violations[claim.Violation]
		next := &wanted{Claim: claim, op: spec.Decide, slot: violation.Slot, nodes: violation.Groups[claim.Group]}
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
	reader := events.NewReader(file, from.name, from.node)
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
	if w.Digest == render.Empty {
		return event.HasPrev && event.Prev < w.slot && w.slot < event.Slot && slices.Contains(w.nodes, event.Node)
	}
	return event.Slot == w.slot && event.Op == w.op && slices.Contains(w.nodes, event.Node) &&
		algorithm.Sum(event.Value).String() == strings.TrimPrefix(w.Digest, record.ToldPrefix)
}

func (s *search) evidence() map[render.Claim]render.Evidence {
	evidence := map[render.Claim]render.Evidence{}
	for _, w := range s.all {
		if w.source != "" {
			evidence[w.Claim] = render.Evidence{Value: render.Preview(w.value, s.focus(w), w.isJSON), Source: w.source}
		}
	}
	return evidence
}

// focus is where a value parts from the rival that is most like it.
func (s *search) focus(w *wanted) (offset int) {
	for _, rival := range s.all {
		if rival.Violation == w.Violation && rival.Digest != w.Digest {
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
