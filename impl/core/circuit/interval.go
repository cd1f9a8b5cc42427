package circuit

import (
	"math"
	"math/big"
	"slices"
)

// interval holds every value that an expression may yet turn out to have. Its
// ends are never changed once it is made. A truth value is false, true, or both.
type interval struct{ low, high *big.Int }

var (
	zero, one  = big.NewInt(0), big.NewInt(1)
	undecided  = interval{zero, one}
	anyInteger = interval{big.NewInt(math.MinInt64), big.NewInt(math.MaxInt64)}
)

func truth(holds bool) *big.Int {
	if holds {
		return one
	}
	return zero
}

func point(number *big.Int) interval { return interval{number, number} }

func hull(numbers ...*big.Int) interval {
	return interval{slices.MinFunc(numbers, (*big.Int).Cmp), slices.MaxFunc(numbers, (*big.Int).Cmp)}
}

func (a interval) isPoint() bool { return a.low.Cmp(a.high) == 0 }

func (a interval) isTrue() bool { return a.low.Sign() > 0 }

func (a interval) isFalse() bool { return a.high.Sign() == 0 }

func (a interval) overlaps(b interval) bool { return a.low.Cmp(b.high) <= 0 && b.low.Cmp(a.high) <= 0 }

// clip is what two intervals that overlap have in common.
func (a interval) clip(b interval) interval {
	return interval{hull(a.low, b.low).high, hull(a.high, b.high).low}
}

// judged is the truth value that may be true or must be, as given.
func judged(must, may bool) interval { return interval{truth(must), truth(may)} }

// corners applies an operation that is monotone in each operand when the other is held still.
func corners(a, b interval, operation func(result, x, y *big.Int) *big.Int) interval {
	at := func(x, y *big.Int) *big.Int { return operation(new(big.Int), x, y) }
	if a.isPoint() && b.isPoint() {
		return point(at(a.low, b.low))
	}
	return hull(at(a.low, b.low), at(a.low, b.high), at(a.high, b.low), at(a.high, b.high))
}

// remainder takes the sign of a, and is smaller than b and no larger than a.
func remainder(a, b interval) interval {
	if a.isPoint() && b.isPoint() {
		return point(new(big.Int).Rem(a.low, b.low))
	}
	largest := hull(new(big.Int).Abs(b.low), new(big.Int).Abs(b.high)).high
	bound := new(big.Int).Sub(largest, one)
	return hull(a.low, zero, a.high).clip(interval{new(big.Int).Neg(bound), bound})
}

// bounds is what an aggregate may come to when so many more members have reported.
func (c Cell) bounds(kind Kind, missing int64) interval {
	if c.Members == 0 {
		c = Cell{Kind: kind}
	}
	value, more := c.value(), point(big.NewInt(missing))
	switch {
	case kind.IsOverTime() && c.Members == 0:
		return undecided
	case missing == 0 || kind.IsOverTime():
		return point(value)
	case kind == All || kind == Same || kind == Unique:
		return interval{zero, value}
	case kind == Any:
		return interval{value, one}
	case kind == MultisetEqual:
		return undecided
	case kind == Count:
		return corners(point(value), interval{zero, more.high}, (*big.Int).Add)
	case kind == Sum:
		return corners(point(value), corners(anyInteger, more, (*big.Int).Mul), (*big.Int).Add)
	case c.Members == 0:
		return anyInteger
	case kind == Min:
		return interval{anyInteger.low, value}
	}
	return interval{value, anyInteger.high}
}
