package quick

import (
	"cmp"
	"path"
	"slices"
	"time"

	"github.com/assent-go/assent/refinement/mutants/generate"
)

// brief is the CPU time of a test that is cheap beside building it.
const brief = 2 * time.Second

// step is one test to try.
type step struct {
	in *testPackage
	test
	// glimpse says to run only the beginning of a long test. Most are searches, which
	// find a fault early if they find it at all.
	glimpse bool
}

// plan lists the tests that may run a mutant's statement. First comes a brief run of each, package
// by package: the mutant's own, the one above it, the favourite, and the rest. Then come the long
// ones in full, and last those that could reach the statement only in a process that they start.
func (s *Suite) plan(m generate.Mutant, favourite string) []step {
	var short, long, unseen []step
	rank := func(p *testPackage) int {
		return slices.Index([]string{favourite, path.Dir(m.Package.Dir), m.Package.Dir}, p.dir)
	}
	byRank := func(a, b *testPackage) int { return rank(b) - rank(a) }
	byCost := func(a, b test) int { return cmp.Compare(a.CPU, b.CPU) }
	file, at := path.Join(s.module, m.File), [2]int{m.Statement.Line, m.Statement.Column}
	for _, p := range slices.SortedStableFunc(slices.Values(s.packages), byRank) {
		for _, t := range slices.SortedStableFunc(slices.Values(p.Tests), byCost) {
			reaches := slices.ContainsFunc(t.Runs, func(index int) bool { return p.Blocks[index].contains(file, at) })
			switch {
			case reaches && t.CPU > 2*brief:
				short, long = append(short, step{p, t, true}), append(long, step{p, t, false})
			case reaches:
				short = append(short, step{p, t, false})
			case p.spawns && p.links[m.Package.ImportPath]:
				unseen = append(unseen, step{p, t, false})
			}
		}
	}
	slices.SortStableFunc(long, func(a, b step) int { return byCost(a.test, b.test) })
	return slices.Concat(short, long, unseen)
}
