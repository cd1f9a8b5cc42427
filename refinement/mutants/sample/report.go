package main

import (
	"fmt"
	"io"

	"github.com/assent-go/assent/refinement/mutants/generate"
	"github.com/assent-go/assent/refinement/mutants/quick"
)

type fate string

const (
	untried          fate = "untried"
	caught           fate = "caught"
	survived         fate = "survived"
	judgedEquivalent fate = "equivalent"
)

// findings is all that is known about mutants, by key.
type findings struct {
	results     map[string]quick.Result
	equivalents map[string]string
}

// fate lets a catch overrule a label.
func (f findings) fate(m generate.Mutant) fate {
	result, tried := f.results[m.Key]
	switch {
	case result.CaughtBy != "":
		return caught
	case f.equivalents[m.Key] != "":
		return judgedEquivalent
	case tried:
		return survived
	}
	return untried
}

// report prints the survivors and the totals. It gives the share only for a whole
// sample on one tree: tests written for a sample's survivors flatter it.
func (f findings) report(out io.Writer, sample []generate.Mutant) {
	counts, seconds, trees := map[fate]int{}, map[fate]float64{}, map[string]bool{}
	for _, m := range sample {
		result, tried := f.results[m.Key]
		counts[f.fate(m)]++
		seconds[f.fate(m)] += result.Seconds
		if tried {
			trees[result.Tree] = true
		}
		if f.fate(m) == survived {
			fmt.Fprintf(out, "\nsurvived %s\n%s", m.Key, m.Diff())
		} else if f.fate(m) == caught && f.equivalents[m.Key] != "" {
			fmt.Fprintf(out, "\n%s is listed as equivalent, but %s catches it\n", m.Key, result.CaughtBy)
		}
	}
	fmt.Fprintf(out, "\nOf %d mutants: %d caught, %d survived, %d equivalent (model-labelled), %d untried.\n",
		len(sample), counts[caught], counts[survived], counts[judgedEquivalent], counts[untried])
	for _, kind := range []fate{caught, survived} {
		if counts[kind] > 0 {
			fmt.Fprintf(out, "CPU time for each that was %s: %.1f s.\n", map[fate]string{caught: "caught", survived: "not"}[kind], seconds[kind]/float64(counts[kind]))
		}
	}
	switch faulty := counts[caught] + counts[survived]; {
	case counts[untried] > 0:
		fmt.Fprintln(out, "There is no share until all have been tried.")
	case len(trees) > 1:
		fmt.Fprintln(out, "There is no share, since the code or the tests changed between trials. Draw a fresh sample.")
	case faulty > 0:
		fmt.Fprintf(out, "Caught %d of the %d that are not equivalent: %.1f%%.\n", counts[caught], faulty, 100*float64(counts[caught])/float64(faulty))
	}
}
