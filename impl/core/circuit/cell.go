package circuit

import (
	"encoding/binary"
	"math/big"
	"math/bits"
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
)

// Kind is a way of aggregating.
type Kind uint8

// The kinds.
const (
	All Kind = iota
	Any
	Count
	Sum
	Min
	Max
	Same
	Unique
	MultisetEqual
	Rising
	Steady
)

// String gives the kind's name in a predicate's text.
func (k Kind) String() string {
	return [...]string{"all", "any", "count", "sum", "min", "max", "same", "unique", "multiset_equal", "rising", "steady"}[k]
}

// IsNumber reports whether the aggregate is an integer, and not a truth value.
func (k Kind) IsNumber() bool { return k == Count || k == Sum || k == Min || k == Max }

// Wide is an integer modulo 2^128. No sum of the members' 64-bit integers wraps in it.
type Wide struct{ High, Low uint64 }

func widen(number int64) Wide { return Wide{uint64(number >> 63), uint64(number)} }

func wideOf(d digest.Digest) Wide {
	return Wide{binary.BigEndian.Uint64(d[:8]), binary.BigEndian.Uint64(d[8:])}
}

func (w Wide) plus(other Wide) Wide {
	low, carry := bits.Add64(w.Low, other.Low, 0)
	return Wide{w.High + other.High + carry, low}
}

func (w Wide) negated() Wide { return Wide{^w.High, ^w.Low}.plus(widen(1)) }

func (w Wide) signed() *big.Int {
	number := big.NewInt(int64(w.High))
	return number.Add(number.Lsh(number, 64), new(big.Int).SetUint64(w.Low))
}

// Cell is one aggregate over some members. The zero value covers none, and is the identity.
type Cell struct {
	Kind    Kind
	Members uint32
	// Number counts the members where the operand is true, for All, Any and Count.
	// It is the digest for Same, and for MultisetEqual the sum of the digests on
	// the left less those on the right.
	Number Wide
	// Refuted says that Same has seen two values, or Unique one value twice.
	// Nothing else then matters, and the other fields but Members are zero.
	Refuted bool
	// Seen is for Unique: the members' digests, in order.
	Seen []digest.Digest
}

// OfTruth is one member's cell for All, Any or Count.
func OfTruth(kind Kind, truth bool) Cell {
	if truth {
		return OfNumber(kind, 1)
	}
	return OfNumber(kind, 0)
}

// OfNumber is one member's cell for Sum, Min or Max.
func OfNumber(kind Kind, number int64) Cell {
	return Cell{Kind: kind, Members: 1, Number: widen(number)}
}

// OfValue is one member's cell for Same or Unique.
func OfValue(kind Kind, value digest.Digest) Cell {
	if kind == Unique {
		return Cell{Kind: kind, Members: 1, Seen: []digest.Digest{value}}
	}
	return Cell{Kind: kind, Members: 1, Number: wideOf(value)}
}

// OfLists is one member's cell for MultisetEqual.
func OfLists(left, right []digest.Digest) Cell {
	cell := Cell{Kind: MultisetEqual, Members: 1}
	for _, element := range left {
		cell.Number = cell.Number.plus(wideOf(element))
	}
	for _, element := range right {
		cell.Number = cell.Number.plus(wideOf(element).negated())
	}
	return cell
}

// Combine gives the cell for the members of both, who must be different ones.
func (c Cell) Combine(other Cell) Cell {
	switch {
	case c.Members == 0:
		return other
	case other.Members == 0:
		return c
	}
	both := Cell{Kind: c.Kind, Members: c.Members + other.Members, Refuted: c.Refuted || other.Refuted}
	switch c.Kind {
	case All, Any, Count, Sum, MultisetEqual:
		both.Number = c.Number.plus(other.Number)
	case Min:
		both.Number = widen(min(int64(c.Number.Low), int64(other.Number.Low)))
	case Max:
		both.Number = widen(max(int64(c.Number.Low), int64(other.Number.Low)))
	case Same:
		if both.Refuted = both.Refuted || c.Number != other.Number; !both.Refuted {
			both.Number = c.Number
		}
	case Unique:
		seen := slices.Concat(c.Seen, other.Seen)
		slices.SortFunc(seen, digest.Digest.Compare)
		if both.Refuted = both.Refuted || len(slices.Compact(seen)) < len(seen); !both.Refuted {
			both.Seen = seen
		}
	case Rising, Steady:
		// A sample never leaves its member.
	}
	return both
}

// value is the aggregate over the members that the cell covers.
func (c Cell) value() *big.Int {
	switch c.Kind {
	case All:
		return truth(c.Number.Low == uint64(c.Members))
	case Any:
		return truth(c.Number.Low > 0)
	case Same, Unique:
		return truth(!c.Refuted)
	case MultisetEqual:
		return truth(c.Number == Wide{})
	default:
		return c.Number.signed()
	}
}
