package wire

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
)

// visitTimetable gives each slot and time as its distance from the one before, so that a row takes about ten bytes.
func visitTimetable(c *codec.Codec, t *rounds.Timetable) {
	codec.Number(c, &t.Page)
	var slot uint64
	var clock record.Time
	visitTimes(c, &clock, new(false), &t.Before, &t.Fresh, &t.Beyond)
	first := true
	codec.List(c, &t.Rows, func(c *codec.Codec, row *rounds.Timing) {
		step := row.Slot - slot
		if codec.Number(c, &step); c.Decoding() {
			row.Slot = slot + step
			c.Require(first || row.Slot > slot, "a timetable is out of order")
		}
		slot, first = row.Slot, false
		visitTimes(c, &clock, &row.Suspect, &row.Ack, &row.End, &row.Read)
	})
}

// visitTimes visits a flag and three times that may be missing. clock is the last time that was visited.
func visitTimes(c *codec.Codec, clock *record.Time, flag *bool, first, second, third *record.Time) {
	known := [...]bool{*first != 0, *second != 0, *third != 0}
	c.Flags(flag, &known[0], &known[1], &known[2])
	for i, time := range [...]*record.Time{first, second, third} {
		if !known[i] {
			continue
		}
		// The sign goes in the lowest bit.
		distance := int64(*time - *clock)
		folded := uint64(distance<<1 ^ distance>>63)
		if codec.Number(c, &folded); c.Decoding() {
			*time = *clock + record.Time(folded>>1^-(folded&1))
		}
		*clock = *time
	}
}

func visitCase(c *codec.Codec, k *rounds.Case) {
	c.Flags(&k.Apart, &k.Lossy)
	codec.Number(c, &k.Slot)
	visitGroups(c, &k.Claims)
	codec.List(c, &k.Operations, visitNamedOperation)
}

func visitNamedOperation(c *codec.Codec, o *record.Operation) {
	c.String(&o.Node)
	VisitOperation(c, o)
}

// VisitOperation describes an ack or a read, without its node. The journal stores it in the same form.
func VisitOperation(c *codec.Codec, o *record.Operation) {
	codec.Number(c, &o.Slot)
	// Times count from 1970, or from the start of some process.
	clock := record.TimeOf(0)
	var none record.Time
	if visitTimes(c, &clock, &o.Read, &o.Start, &o.End, &none); !o.Read {
		visitDigest(c, &o.Value)
	}
}

func visitOrdered(c *codec.Codec, o *rounds.Ordered) {
	VisitMarks(c, &o.Through)
	codec.List(c, &o.Pending, codec.Number)
	codec.Number(c, &o.Overtaking)
}

func visitValues(c *codec.Codec, values *[]digest.Digest) {
	codec.List(c, values, visitDigest)
	c.Require(slices.IsSortedFunc(*values, digest.Digest.Compare), "rejected values are out of order")
}

func visitAttempts(c *codec.Codec, a *rounds.Attempts) {
	c.Flags(&a.Faded)
	codec.Number(c, &a.Proposals)
	codec.Number(c, &a.Paired)
	codec.Number(c, &a.Stray)
}

func visitHull(c *codec.Codec, hull *rounds.Hull) {
	if c.Flags(&hull.Any); hull.Any {
		VisitRange(c, &hull.Slots)
	}
}
