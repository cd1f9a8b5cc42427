// Package field is arithmetic modulo the prime 2^61-1.
//
// Comparing multisets by their products needs a field. Machine integers are not
// one: a product with 64 factors of two in it is zero, whatever its other
// factors were. Modulo a prime, a product is zero only if a factor is.
package field

import (
	"math/bits"
	"math/rand/v2"

	"github.com/assent-go/assent/impl/core/base/codec"
)

// Prime is the size of the field. One less than a power of two, it lets a
// product be reduced by a shift and an addition.
const Prime = 1<<61 - 1

// Element is a number below [Prime]. The zero value is zero, and == is equality.
type Element struct{ value uint64 }

// New returns number modulo [Prime].
func New(number uint64) Element {
	// 2^61 is 1 in this field, so the high bits count as units.
	value := number&Prime + number>>61
	if value >= Prime {
		value -= Prime
	}
	return Element{value}
}

// Random draws an element uniformly.
func Random(source *rand.Rand) Element { return Element{source.Uint64N(Prime)} }

// Uint64 returns the element as a number below [Prime].
func (a Element) Uint64() uint64 { return a.value }

// Minus returns a - b.
func (a Element) Minus(b Element) Element { return New(a.value + Prime - b.value) }

// Times returns a * b.
func (a Element) Times(b Element) Element {
	high, low := bits.Mul64(a.value, b.value)
	return New(low&Prime + (high<<3 | low>>61))
}

// Visit encodes or decodes the element, in eight bytes.
func (a *Element) Visit(c *codec.Codec) {
	c.Fixed(&a.value)
	if a.value >= Prime {
		c.Require(false, "a number is outside the field")
		a.value = 0
	}
}
