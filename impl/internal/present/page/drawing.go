package page

import (
	"slices"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// The tree grows to the right, a leaf to a line. Sizes are in pixels.
const (
	boxWidth, boxHeight = 140, 30
	stepX, stepY        = 180, 40
	labelRunes          = 14
	// maxDrawn bounds the picture. The table of members is always whole.
	maxDrawn = 100
)

type drawing struct {
	Width, Height int
	Boxes         []box
	Edges         []edge
	// Undrawn counts the members that are left out.
	Undrawn int
	// Coloured says that the boxes show the groups of a violation.
	Coloured bool
}

type box struct {
	mark
	ID, Label string
	X, Y      int
}

// edge runs from a parent's right side to a child's left, and turns halfway.
type edge struct{ X1, Y1, Turn, X2, Y2 int }

func draw(status spec.Status) drawing {
	l := layout{children: map[string][]string{}, marks: map[string]mark{}, placed: map[string]bool{}}
	if first, found := firstAtASlot(status); found && first.Kind != spec.Stale {
		for group, nodes := range slices.Backward(first.Groups) {
			for _, node := range nodes {
				l.marks[node] = markOf(group)
			}
		}
	}
	known := map[string]bool{}
	for _, member := range status.Tree {
		known[member.ID] = true
	}
	var roots []string
	for _, member := range status.Tree {
		// A member whose parent has not shown itself yet is drawn on its own.
		if member.Parent != nil && known[*member.Parent] {
			l.children[*member.Parent] = append(l.children[*member.Parent], member.ID)
		} else {
			roots = append(roots, member.ID)
		}
	}
	for _, root := range roots {
		l.place(root, 0)
	}
	l.Height, l.Undrawn = l.lines*stepY, len(status.Tree)-len(l.Boxes)
	l.Coloured = len(l.marks) > 0
	return l.drawing
}

type layout struct {
	drawing
	children map[string][]string
	marks    map[string]mark
	placed   map[string]bool
	lines    int
}

// place draws a subtree, and gives the height of its root's middle.
func (l *layout) place(id string, depth int) (middle int, drawn bool) {
	if l.placed[id] || len(l.placed) == maxDrawn {
		return 0, false
	}
	l.placed[id] = true
	var below []int
	for _, child := range l.children[id] {
		if middle, drawn := l.place(child, depth+1); drawn {
			below = append(below, middle)
		}
	}
	if len(below) == 0 {
		middle = l.lines*stepY + stepY/2
		l.lines++
	} else {
		middle = (below[0] + below[len(below)-1]) / 2
	}
	left := 2 + depth*stepX
	for _, child := range below {
		l.Edges = append(l.Edges, edge{left + boxWidth, middle, left + (boxWidth+stepX)/2, left + stepX, child})
	}
	label := []rune(render.Name(id))
	if len(label) > labelRunes {
		label = append(label[:labelRunes-1], '…')
	}
	l.Boxes = append(l.Boxes, box{l.marks[id], id, string(label), left, middle - boxHeight/2})
	l.Width = max(l.Width, left+boxWidth+2)
	return middle, true
}
