package circuit

import (
	"strings"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/convergecast"
)

// maxTrouble bounds the bytes of a row's trouble.
const maxTrouble = 240

// Row is what some members observed in one round.
type Row struct {
	// Slot is the number that the nodes gave to the round.
	Slot uint64
	// Cells has one for each aggregate. Those past its end are the identity.
	Cells []Cell
	// Trouble says why some member has no cell for some aggregate.
	Trouble string

	// The rest is only in the row that a node reports, and stays in its record.
	Series Series
	// Shown has the text behind each cell, for a violation to show. It may be empty.
	Shown []string
}

// ShownAt is the text behind one cell.
func (r *Row) ShownAt(aggregate int) string {
	if aggregate < len(r.Shown) {
		return r.Shown[aggregate]
	}
	return ""
}

// Combine gives the row for the members of both.
func (r Row) Combine(other Row) Row {
	both := Row{Slot: max(r.Slot, other.Slot), Cells: convergecast.Pairwise(r.Cells, other.Cells, Cell.Combine), Trouble: min(r.Trouble, other.Trouble)}
	if both.Trouble == "" {
		both.Trouble = max(r.Trouble, other.Trouble)
	}
	return both
}

// Complain notes a trouble, unless the row has one.
func (r *Row) Complain(trouble string) {
	if len(trouble) > maxTrouble {
		trouble = strings.ToValidUTF8(trouble[:maxTrouble], "") + "..."
	}
	if r.Trouble == "" {
		r.Trouble = trouble
	}
}

// Digest stands for the row's contents, without what stays in the record.
func (r Row) Digest() digest.Digest {
	encoder := codec.Encoder(nil)
	r.Visit(&encoder)
	return digest.XXH3.Sum(encoder.Encoded())
}

// Visit describes a row for the wire and the journal. Cells take the same space
// however many members they cover, but for Unique.
func (r *Row) Visit(c *codec.Codec) {
	codec.Number(c, &r.Slot)
	c.String(&r.Trouble)
	codec.List(c, &r.Cells, VisitCell)
}

// VisitCell describes a cell.
func VisitCell(c *codec.Codec, cell *Cell) {
	members := uint64(cell.Members)
	c.Fixed(&members)
	if c.Decoding() {
		cell.Members = uint32(members)
	}
	codec.Enum(c, &cell.Kind, Steady, "aggregate")
	c.Flags(&cell.Refuted)
	c.Fixed(&cell.Number.High)
	c.Fixed(&cell.Number.Low)
	codec.List(c, &cell.Seen, func(c *codec.Codec, d *digest.Digest) { c.Raw(d[:]) })
}
