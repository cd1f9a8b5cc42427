// Sample measures the quick checks. It generates mutants of the core and the hosts by
// rule, draws a sample, and counts how many of them go test catches. The checkout is
// never changed. docs/testing.md gives the method.
//
// From the root of the repository:
//
//	go run ./refinement/mutants/sample -seed 1              # run a sample, or go on with it
//	go run ./refinement/mutants/sample -seed 1 -report      # only print the survivors and totals
//	go run ./refinement/mutants/sample -seed 1 -survivors   # try its survivors again
//	go run ./refinement/mutants/sample -mutant KEY          # try one mutant
//
// The command exits with 0 if it could try them all, whatever became of them, and otherwise 1.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	m := &measure{scope: assent("."), out: os.Stdout}
	flag.Uint64Var(&m.seed, "seed", 1, "which sample to draw")
	flag.IntVar(&m.size, "size", 200, "how many mutants to draw")
	flag.IntVar(&m.jobs, "jobs", 2, "how many mutants to try at once")
	flag.StringVar(&m.dir, "results", ".tools/mutant-samples", "the `folder` for the results, and the survey of the tests")
	flag.BoolVar(&m.survivors, "survivors", false, "try only the sample's survivors, again")
	flag.BoolVar(&m.reportOnly, "report", false, "try nothing, and print what is known of the sample")
	flag.StringVar(&m.mutant, "mutant", "", "try only the mutant with this `key`, and record nothing")
	flag.Parse()
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, "sample:", err)
		os.Exit(1)
	}
}

func run(m *measure) error {
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q", flag.Arg(0))
	case m.jobs < 1 || m.size < 1:
		return errors.New("-jobs and -size must be at least 1")
	case m.survivors && m.reportOnly || m.mutant != "" && (m.survivors || m.reportOnly):
		return errors.New("give at most one of -survivors, -report and -mutant")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	return m.run(ctx)
}
