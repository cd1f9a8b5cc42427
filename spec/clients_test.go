package spec_test

import (
	"slices"
	"testing"

	"github.com/assent-go/assent/spec"
)

func read(node string, slot uint64, start, end int64) spec.Fact {
	return spec.Fact{Node: node, Op: spec.Read, Slot: slot, Start: start, End: end, HasStart: true, HasEnd: true}
}

func ack(node string, slot uint64, value string, start, end int64) spec.Fact {
	fact := read(node, slot, start, end)
	fact.Op, fact.Value = spec.Ack, value
	return fact
}

// Each case adds its facts to a log of x and y in slots 1 and 3, on which a and b agree.
func TestJudgeClients(t *testing.T) {
	log := []spec.Fact{
		propose("a", "x"), propose("a", "y"), decide("a", 1, "x"), decide("b", 1, "x"), decide("a", 3, "y"), after(1, decide("b", 3, "y")),
	}
	const fine = "certified through 3"
	type facts = []spec.Fact
	var plain spec.Options
	skewed, own := spec.Options{ClockSkew: 10}, spec.Options{OwnClocks: true}
	lost, reject := spec.Fact{Node: "a", Op: spec.Lost}, spec.Fact{Node: "b", Op: spec.Reject, Value: "y"}
	untimed := spec.Fact{Node: "b", Op: spec.Ack, Slot: 3, Value: "y"}
	lead := func(node string, term uint64) spec.Fact { return spec.Fact{Node: node, Op: spec.Lead, Slot: term} }
	for _, c := range []struct {
		name    string
		options spec.Options
		facts   facts
		want    string
	}{
		{"a read misses a finished write", plain, facts{ack("a", 3, "y", 0, 10), read("b", 1, 11, 20)}, "violation; stale 1 [[a] [b]]"},
		{"it starts as the write ends", plain, facts{ack("a", 3, "y", 0, 10), read("b", 1, 10, 20)}, fine},
		{"it goes back behind another read", plain, facts{read("a", 3, 0, 10), read("a", 1, 11, 20)}, "violation; stale 1 [[a]]"},
		{"it sees the write", plain, facts{ack("a", 3, "y", 0, 10), read("b", 3, 11, 20), read("a", 3, 21, 22)}, fine},
		{"by just the skew", skewed, facts{ack("a", 3, "y", 0, 10), read("b", 1, 20, 30)}, fine},
		{"by more than the skew", skewed, facts{ack("a", 3, "y", 0, 10), read("b", 1, 21, 30)}, "violation; stale 1 [[a] [b]]"},
		{"on another clock", own, facts{ack("a", 3, "y", 0, 10), read("b", 1, 99, 100)}, fine},
		{"on the same clock", own, facts{ack("b", 3, "y", 0, 10), read("b", 1, 11, 20)}, "violation; stale 1 [[b]]"},
		{"a loss does not excuse a read", plain, facts{ack("a", 3, "y", 0, 10), read("b", 1, 11, 20), lost}, "violation; stale 1 [[a] [b]]"},

		{"a write is read before it starts", plain, facts{read("b", 3, 0, 10), ack("a", 3, "y", 11, 20)}, "violation through 1; stale 3 [[a] [b]]"},
		{"it is a retry", plain, facts{read("b", 3, 0, 10), ack("a", 3, "y", 11, 20), ack("b", 3, "y", 9, 30)}, fine},
		{"it may be a retry", plain, facts{read("b", 3, 0, 10), ack("a", 3, "y", 11, 20), untimed}, fine},
		{"its first attempt is on another clock", own, facts{read("a", 3, 0, 10), ack("a", 3, "y", 11, 20), ack("b", 3, "y", 99, 99)}, fine},
		{"its first attempt may be lost", plain, facts{read("b", 3, 0, 10), ack("a", 3, "y", 11, 20), lost}, "inconclusive through 3"},

		{"another value is there", plain, facts{ack("a", 3, "x", 0, 9)}, "violation through 1; durability 3 [[a] [a b]]"},
		{"the slot is empty", plain, facts{ack("a", 2, "x", 0, 9)}, "violation through 1; durability 2 [[a] [b]]"},
		{"nobody holds the slot", plain, facts{ack("a", 4, "x", 0, 9)}, "inconclusive through 3"},
		{"two acks differ there", plain, facts{ack("a", 4, "x", 0, 9), ack("b", 4, "y", 0, 9)}, "violation through 3; durability 4 [[a] [b]]"},

		{"a rejected value is decided", plain, facts{reject}, "violation through 1; rejected 3 [[a b]]"},
		{"it was proposed again", plain, facts{reject, propose("b", "y")}, fine},
		{"and rejected again", plain, facts{reject, propose("b", "y"), reject}, "violation through 1; rejected 3 [[a b]]"},
		{"its second proposal may be lost", plain, facts{reject, lost}, "inconclusive through 3"},
		{"proposals are not reported", spec.Options{SkipValidity: true}, facts{reject}, fine},

		{"one winner says so twice", plain, facts{lead("a", 1), lead("a", 1), lead("b", 2)}, fine},
		{"two win a term, which is no slot", plain, facts{lead("a", 1), lead("b", 1)}, "violation through 3; leadership 0 [[a] [b]]"},
	} {
		if got := brief(spec.Judge(slices.Concat(log, c.facts), c.options)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}
