package rounds

import (
	"slices"

	"github.com/assent-go/assent/impl/core/convergecast"
)

// Bits is a row of bits whose length its user knows. The zero value has none set.
//
// A leader has usually proposed all of a range, and a follower none of it, so
// both of those take no space.
type Bits struct {
	// All says that every bit is set. Bytes is then nil, as it is when none is.
	All bool
	// Bytes holds bit i in byte i/8, at position i%8. The last byte is padded with ones.
	Bytes []byte
}

// Get returns bit i.
func (b Bits) Get(i int) bool {
	return b.All || i/8 < len(b.Bytes) && b.Bytes[i/8]&(1<<(i%8)) != 0
}

// Any reports whether some bit is set.
func (b Bits) Any() bool { return b.All || len(b.Bytes) > 0 }

// Or combines two rows of the same length: Algorithm 3, lines 6 to 8, for many slots at once.
func (b Bits) Or(other Bits) Bits {
	if b.All || other.All {
		return Bits{All: true}
	}
	bytes := convergecast.Pairwise(b.Bytes, other.Bytes, func(x, y byte) byte { return x | y })
	if len(bytes) > 0 && !slices.ContainsFunc(bytes, func(x byte) bool { return x != 0xff }) {
		return Bits{All: true}
	}
	return Bits{Bytes: bytes}
}

// BitWriter makes a row. The zero value is ready, and Bits makes it so again.
type BitWriter struct {
	bytes        []byte
	length, ones int
}

// Add appends a bit.
func (w *BitWriter) Add(bit bool) {
	if w.length%8 == 0 {
		w.bytes = append(w.bytes, 0xff)
	}
	if bit {
		w.ones++
	} else {
		w.bytes[w.length/8] &^= 1 << (w.length % 8)
	}
	w.length++
}

// Bits returns the row, and starts a new one.
func (w *BitWriter) Bits() (row Bits) {
	switch w.ones {
	case 0:
	case w.length:
		row.All = true
	default:
		row.Bytes = slices.Clone(w.bytes)
	}
	*w = BitWriter{bytes: w.bytes[:0]}
	return row
}
