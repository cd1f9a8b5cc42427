// Package generate makes mutants of Go code by rule, so that nobody chooses the faults.
package generate

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"go/token"
	"slices"
	"strings"
)

// Operator is a kind of fault.
type Operator string

// What is dropped stays in the text, where it cannot run. Removing it would often
// leave a variable unused, and the sample would then lean towards simple statements.
const (
	// NegateCondition turns c into !(c).
	NegateCondition Operator = "negate"
	// DropCondition makes the condition of an if always or never hold, that of a
	// case never hold, or one side of && or || count for nothing.
	DropCondition Operator = "condition"
	// MoveBound exchanges < and <=, or > and >=, or turns n+1 or n-1 into n.
	MoveBound Operator = "bound"
	// DropStatement skips a call, an assignment, a send, a break, a continue or a bare return.
	DropStatement Operator = "statement"
)

// Mutant is one fault at one place.
type Mutant struct {
	// Key names the package, the function and the operator, and ends in a digest of the
	// edit. It stays the same when the function moves, or other code in it changes.
	Key      string
	Operator Operator
	Package  *Package
	// File is relative to the root of the module.
	File string
	// Statement is the start of the statement that holds the fault. Coverage is
	// counted by statements, and leaves out such things as the condition of a case.
	Statement token.Position

	start, end  int
	replacement string
}

// Source returns the file with the fault in it.
func (m Mutant) Source() []byte {
	source := m.Package.sources[m.File]
	return slices.Concat(source[:m.start], []byte(m.replacement), source[m.end:])
}

// Diff shows the fault as a unified diff, which git apply accepts.
func (m Mutant) Diff() string {
	const context = 3
	source := m.Package.sources[m.File]
	before, after := slices.Collect(strings.Lines(string(source))), slices.Collect(strings.Lines(string(m.Source())))
	first, last := bytes.Count(source[:m.start], []byte("\n")), bytes.Count(source[:m.end], []byte("\n"))+1
	from, to, grown := max(first-context, 0), min(last+context, len(before)), len(after)-len(before)
	var diff strings.Builder
	fmt.Fprintf(&diff, "--- a/%s\n+++ b/%[1]s\n@@ -%d,%d +%[2]d,%[4]d @@\n", m.File, from+1, to-from, to-from+grown)
	write := func(mark string, lines []string) {
		for _, line := range lines {
			diff.WriteString(mark + line)
		}
	}
	write(" ", before[from:first])
	write("-", before[first:last])
	write("+", after[first:last+grown])
	write(" ", before[last:to])
	return diff.String()
}

// Draw returns a uniform sample of the mutants that compile, or all of them if there
// are too few. It orders them by a hash of the seed and the key, so any beginning of a
// sample is a sample too, and an edit to the code changes few of its members.
func Draw(mutants []Mutant, seed uint64, size int) (sample []Mutant) {
	lots := map[string][]byte{}
	for _, m := range mutants {
		lot := sha256.Sum256(fmt.Append(nil, seed, " ", m.Key))
		lots[m.Key] = lot[:]
	}
	byLot := func(a, b Mutant) int { return bytes.Compare(lots[a.Key], lots[b.Key]) }
	for _, m := range slices.SortedFunc(slices.Values(mutants), byLot) {
		if len(sample) < size && m.Compiles() {
			sample = append(sample, m)
		}
	}
	return sample
}
