package page

import (
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// timeline draws the two operations of a stale finding, one above the other, with time running to the right.
type timeline struct {
	Bars []bar
	// Between is the time from the first's end to the second's start.
	Between extent
	Gap     string
}

// extent is a part of the timeline's width, in percent.
type extent struct{ Left, Width int }

type bar struct {
	extent
	Colour          int
	Node, Act, When string
}

// leastWidth keeps a part visible that is a million times shorter than the others.
const leastWidth = 4

// timelineOf gives nil for a violation that names no operations.
func timelineOf(violation spec.Violation, at int, context render.Context) *timeline {
	gap := render.Gap(violation)
	if gap == "" {
		return nil
	}
	earlier, later := violation.Operations[0], violation.Operations[1]
	lengths := [...]float64{length(earlier.Start, earlier.End), length(earlier.End, later.Start), length(later.Start, later.End)}
	var parts [len(lengths)]extent
	for i, left := 0, 0; i < len(parts); i++ {
		share := lengths[i] / max(1, lengths[0]+lengths[1]+lengths[2])
		parts[i] = extent{left, leastWidth + int(share*float64(100-len(parts)*leastWidth))}
		left += parts[i].Width
	}
	drawn := &timeline{Between: parts[1], Gap: gap}
	for i, operation := range violation.Operations {
		drawn.Bars = append(drawn.Bars, bar{parts[2*i], markOf(i).Colour, operation.Node, context.Act(operation), render.When(operation) + context.Where(at, i)})
	}
	return drawn
}

func length(from, to *int64) float64 {
	if from == nil || to == nil || *to < *from {
		return 0
	}
	return float64(uint64(*to - *from))
}
