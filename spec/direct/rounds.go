package direct

import "github.com/assent-go/assent/spec"

// JudgeAmongReporters is Judge for a predicate that lets members be silent. Its aggregates
// are over the nodes that reported, and n still counts every member. If that makes it
// false, a silent member may yet mend it, unless the silence is known to last.
func JudgeAmongReporters(predicate Term, reported []Node, silent int, lasting bool, possible []Node) spec.Verdict {
	verdict := Judge(withSize(predicate, len(reported)+silent), reported, 0, nil)
	if verdict == spec.Violated && !lasting && Judge(predicate, reported, silent, possible) != spec.Violated {
		return spec.Inconclusive
	}
	return verdict
}

func withSize(term Term, size int) Term {
	if term.Op == "n" {
		return Term{Op: "number", Number: int64(size)}
	}
	sized := Term{Op: term.Op, Number: term.Number, Names: term.Names}
	for _, arg := range term.Args {
		sized.Args = append(sized.Args, withSize(arg, size))
	}
	return sized
}

// Sample is what one node reported in one round, for "rising" or "steady".
type Sample struct {
	Round        uint64
	Epoch, Value int64
	// Unset is for steady. Value then means nothing.
	Unset bool
}

// Contradicts reports whether a node's sample breaks the invariant, given one of its others.
// The invariant holds if no two of the node's samples do.
func Contradicts(op string, earlier, later Sample) bool {
	switch {
	case earlier.Round >= later.Round || earlier.Epoch < later.Epoch:
		return false
	case earlier.Epoch > later.Epoch:
		return true
	case op == "rising":
		return earlier.Value > later.Value
	}
	return !earlier.Unset && (later.Unset || earlier.Value != later.Value)
}

// Lapses gives the rounds in which a violation must be reported: those
// whose sample contradicts the one just before it. Each round has one sample.
func Lapses(op string, samples []Sample) (rounds []uint64) {
	for _, later := range samples {
		before := later
		for _, other := range samples {
			if other.Round < later.Round && (before == later || other.Round > before.Round) {
				before = other
			}
		}
		if Contradicts(op, before, later) {
			rounds = append(rounds, later.Round)
		}
	}
	return rounds
}
