package page

import (
	"slices"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// grid is what each member holds in the slots around the first violation.
type grid struct {
	// States says that it shows state digests, and not the log.
	States  bool
	Columns []column
	Rows    []gridRow
}

type column struct {
	Slot uint64
	Bad  bool
}

type gridRow struct {
	ID string
	// Cells has the member's claims in each column: none if the slot is unknown to it.
	Cells [][]claim
}

type claim struct {
	// mark is zero where there is nothing to tell apart.
	mark
	Short, Full string
}

// shortDigest is enough of a digest to tell neighbours apart by eye.
const shortDigest = 6

func firstAtASlot(status spec.Status) (spec.Violation, bool) {
	first := slices.IndexFunc(status.Violations, spec.Violation.HasSlot)
	if first < 0 {
		return spec.Violation{}, false
	}
	return status.Violations[first], true
}

func gridOf(status spec.Status) (g grid) {
	first, found := firstAtASlot(status)
	// The log says nothing of when it was read.
	if !found || len(status.Around) == 0 || first.Kind == spec.Stale {
		return g
	}
	g.States = first.Kind == spec.StateDigest
	cells := map[string][][]claim{}
	for at, slot := range status.Around {
		bad := slices.ContainsFunc(status.Violations, func(v spec.Violation) bool {
			return v.Log == first.Log && v.Slot == slot.Slot && v.Kind.HasSlot() && v.Kind != spec.Predicate && (v.Kind == spec.StateDigest) == g.States
		})
		g.Columns = append(g.Columns, column{slot.Slot, bad})
		for group, nodes := range slot.Groups[:min(len(slot.Groups), len(slot.Claims))] {
			held := claim{Short: slot.Claims[group], Full: slot.Claims[group]}
			if held.Full != render.Empty {
				held.Short = held.Full[:min(len(held.Full), shortDigest)]
			}
			if bad || len(slot.Groups) > 1 {
				held.mark = markOf(group)
			}
			for _, node := range nodes {
				if cells[node] == nil {
					cells[node] = make([][]claim, len(status.Around))
				}
				cells[node][at] = append(cells[node][at], held)
			}
		}
	}
	for _, id := range status.Members {
		if cells[id] == nil {
			cells[id] = make([][]claim, len(status.Around))
		}
		g.Rows = append(g.Rows, gridRow{id, cells[id]})
	}
	return g
}
