package circuit

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/convergecast"
)

// The bounds on the evidence for one aggregate.
const (
	// MaxWitnesses bounds its values, and the names behind each.
	MaxWitnesses = 8
	// MaxShown bounds the bytes that are kept of a value's text.
	MaxShown = 64
)

// Show bounds the text of a value. Two that are cut short still differ at the end.
func Show(text string) string {
	if len(text) <= MaxShown {
		return strings.ToValidUTF8(text, "?")
	}
	return fmt.Sprintf("%s... #%.8v", strings.ToValidUTF8(text[:MaxShown], ""), digest.XXH3.Sum([]byte(text)))
}

// Witness is the members that gave an aggregate one value.
type Witness struct {
	// Rank puts first the values that matter most: the least for Min, and false for All.
	Rank  int64
	Value string
	// Count counts the members, and Nodes names the first few.
	Count uint32
	Nodes []string
}

// Witnesses is the first few values of an aggregate, in order. Those that are
// among the first of all are among the first at each member, so every count is whole.
type Witnesses []Witness

// Witness is a member's own part in an aggregate. Shown is the text that came with the cell, if any.
func (c Cell) Witness(node, shown string) Witnesses {
	if c.Members == 0 {
		return nil
	}
	witness, number := Witness{Value: shown, Count: 1, Nodes: []string{node}}, int64(c.Number.Low)
	switch c.Kind {
	case All, Any, Count:
		if witness.Value = strconv.FormatBool(number > 0); shown != "" {
			witness.Value += " (" + shown + ")"
		}
	case Sum, Min, Max:
		witness.Value = strconv.FormatInt(number, 10)
	default:
		number, witness.Value = 0, cmp.Or(shown, c.digestText())
	}
	if witness.Rank = number; c.Kind != All && c.Kind != Min {
		witness.Rank = ^number
	}
	return Witnesses{witness}
}

// digestText stands in for a value that an earlier release kept no text of.
func (c Cell) digestText() string {
	if len(c.Seen) > 0 {
		return c.Seen[0].String()
	}
	return digest.Digest(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, c.Number.High), c.Number.Low)).String()
}

func (w Witness) compareValues(other Witness) int {
	return cmp.Or(cmp.Compare(w.Rank, other.Rank), strings.Compare(w.Value, other.Value))
}

// Combine gives the witnesses among the members of both, who must be different ones.
func (w Witnesses) Combine(other Witnesses) (both Witnesses) {
	for _, witness := range slices.SortedFunc(slices.Values(slices.Concat(w, other)), Witness.compareValues) {
		if last := len(both) - 1; last >= 0 && both[last].compareValues(witness) == 0 {
			nodes := slices.Sorted(slices.Values(slices.Concat(both[last].Nodes, witness.Nodes)))
			both[last].Count, both[last].Nodes = both[last].Count+witness.Count, nodes[:min(len(nodes), MaxWitnesses)]
		} else if len(both) < MaxWitnesses {
			both = append(both, witness)
		}
	}
	return both
}

// Compare is a total order, in which any witnesses come after none.
func (w Witnesses) Compare(other Witnesses) int {
	return slices.CompareFunc(w, other, func(a, b Witness) int {
		return cmp.Or(a.compareValues(b), cmp.Compare(a.Count, b.Count), slices.Compare(a.Nodes, b.Nodes))
	})
}

// Testimony has the witnesses of one round, aggregate by aggregate.
type Testimony []Witnesses

// Combine gives the testimony of the members of both.
func (t Testimony) Combine(other Testimony) Testimony {
	return convergecast.Pairwise(t, other, Witnesses.Combine)
}
