package circuit

import (
	"fmt"
	"math/big"
	"strconv"
)

// Truth is a predicate's value in a round that some members may not have reported.
type Truth uint8

// There are three, so that a gap is never passed off as either of the others.
const (
	// Open: it depends on what is missing, or cannot be worked out.
	Open Truth = iota
	// True and False hold whatever the missing members report.
	True
	False
)

// Evaluate judges one of the circuit's predicates, in a cluster of some size.
// The trouble, if any, says which arithmetic had no result.
//
// It treats each use of an aggregate as free of the others, so it may leave open
// what no report could make true. It never errs the other way.
func (c Circuit) Evaluate(predicate Predicate, row Row, size int) (_ Truth, trouble string) {
	return (&evaluation{Circuit: c, row: row, size: int64(size)}).truth(predicate)
}

// Silence is what is known of the members that a row does not cover.
type Silence uint8

// The cases.
const (
	// Forgetful: one of them may have reported the round, and evicted it.
	Forgetful Silence = iota
	// Unheard: one of them is absent, and may hold a report.
	Unheard
	// Tardy: none has reported it so far.
	Tardy
	// Lasting: none ever will.
	Lasting
)

// Judge is Evaluate, but also knows of predicates among reporters. Silence makes one
// true for the time being, since a report has the round judged again. An alarm is
// never taken back, so only silence that lasts can make one false.
func (c Circuit) Judge(predicate Predicate, row Row, size int, silence Silence) (truth Truth, trouble string) {
	if truth, trouble = c.Evaluate(predicate, row, size); truth != Open || !predicate.AmongReporters {
		return truth, trouble
	}
	if row.Trouble != "" || silence < Tardy && !c.isLocal(predicate) {
		return Open, trouble
	}
	truth, trouble = (&evaluation{Circuit: c, row: row, size: int64(size), closed: true}).truth(predicate)
	if truth == False && silence != Lasting {
		return Open, fmt.Sprintf("%.120q is false so far, but a member that is silent may be late", predicate.Text)
	}
	return truth, trouble
}

func (e *evaluation) truth(predicate Predicate) (_ Truth, trouble string) {
	switch result := e.of(predicate.Expr); {
	case result.isTrue():
		return True, ""
	case result.isFalse():
		return False, ""
	}
	return Open, e.trouble
}

// Reading is an aggregate's value over the members that reported it.
type Reading struct {
	Text string
	// Value is JSON: an integer, true, false, or null if no member reported.
	Value     string
	Members   uint32
	Witnesses Witnesses
}

// Readings gives the value of each aggregate in a predicate, and who is behind it.
func (c Circuit) Readings(predicate Predicate, row Row, testimony Testimony) (readings []Reading) {
	for _, index := range predicate.Expr.reads(nil) {
		cell := row.cell(index)
		reading := Reading{Text: c.Aggregates[index].Text, Value: cell.value().String(), Members: cell.Members}
		if cell.Members == 0 {
			reading.Value = "null"
		} else if !cell.Kind.IsNumber() {
			reading.Value = strconv.FormatBool(cell.value().Sign() > 0)
		}
		if index < len(testimony) {
			reading.Witnesses = testimony[index]
		}
		readings = append(readings, reading)
	}
	return readings
}

func (r Row) cell(index int) Cell {
	if index < len(r.Cells) {
		return r.Cells[index]
	}
	return Cell{}
}

type evaluation struct {
	Circuit
	row  Row
	size int64
	// closed says that the members who are missing will add nothing.
	closed  bool
	trouble string
	// failures counts the operations that had no result, and whose lack of one still matters.
	failures int
}

func (e *evaluation) of(expr Expr) interval {
	switch expr.Op {
	case Constant:
		return point(big.NewInt(expr.Value))
	case Size:
		return point(big.NewInt(e.size))
	case Read:
		aggregate, cell := e.Aggregates[expr.Value], e.row.cell(int(expr.Value))
		return e.fit(cell.bounds(aggregate.Kind, e.missing(cell)), aggregate.Text)
	case Not:
		operand := e.of(expr.Args[0])
		return judged(operand.isFalse(), !operand.isTrue())
	case And, Or:
		return e.connect(expr)
	case Choose:
		return e.choose(expr)
	default:
		return e.calculate(expr)
	}
}

func (e *evaluation) missing(cell Cell) int64 {
	if e.closed {
		return 0
	}
	return max(e.size-int64(cell.Members), 0)
}

// connect lets either side decide, as CEL does, even if the other has no result.
func (e *evaluation) connect(expr Expr) interval {
	before := e.failures
	a, b := e.of(expr.Args[0]), e.of(expr.Args[1])
	result := judged(a.isTrue() && b.isTrue(), !a.isFalse() && !b.isFalse())
	if expr.Op == Or {
		result = judged(a.isTrue() || b.isTrue(), !a.isFalse() || !b.isFalse())
	}
	if result.isPoint() {
		e.failures = before
	}
	return result
}

func (e *evaluation) choose(expr Expr) interval {
	before := e.failures
	switch condition := e.of(expr.Args[0]); {
	case condition.isTrue():
		return e.of(expr.Args[1])
	case condition.isFalse():
		return e.of(expr.Args[2])
	}
	a, b := e.of(expr.Args[1]), e.of(expr.Args[2])
	if e.failures > before {
		return hull(a.low, a.high, b.low, b.high, zero, one)
	}
	return hull(a.low, a.high, b.low, b.high)
}

func (e *evaluation) calculate(expr Expr) interval {
	before := e.failures
	a, b := e.of(expr.Args[0]), e.of(expr.Args[1])
	failed, compares := e.failures > before, expr.Op == Equal || expr.Op == Less
	switch {
	case failed && compares:
		return undecided
	case failed:
		return anyInteger
	case expr.Op == Equal:
		return judged(a.isPoint() && b.isPoint() && a.overlaps(b), a.overlaps(b))
	case expr.Op == Less:
		return judged(a.high.Cmp(b.low) < 0, a.low.Cmp(b.high) < 0)
	case expr.Op == Add:
		return e.fit(corners(a, b, (*big.Int).Add), "an addition")
	case expr.Op == Subtract:
		return e.fit(corners(a, b, (*big.Int).Sub), "a subtraction")
	case expr.Op == Multiply:
		return e.fit(corners(a, b, (*big.Int).Mul), "a multiplication")
	case b.isPoint() && b.low.Sign() == 0:
		return e.fail("division by zero")
	case expr.Op == Remainder:
		return remainder(a, b)
	case b.overlaps(point(zero)):
		return anyInteger
	}
	return e.fit(corners(a, b, (*big.Int).Quo), "a division")
}

// fit keeps the values that have 64 bits. The others could make nothing true.
func (e *evaluation) fit(values interval, what string) interval {
	if !values.overlaps(anyInteger) {
		return e.fail("integer overflow in " + what)
	}
	return values.clip(anyInteger)
}

func (e *evaluation) fail(trouble string) interval {
	e.trouble = trouble
	e.failures++
	return anyInteger
}
