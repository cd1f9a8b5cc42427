// Check runs the tools that check the models and the proofs.
//
// From the root of the repository:
//
//	go run ./refinement/check tla                           # TLC, on the configurations in tla/configs
//	go run ./refinement/check tla -run '^Paper' -v          # some, with TLC's output and counterexamples
//	go run ./refinement/check tla -run '^Tree' -update      # record new state counts after changing a model
//	go run ./refinement/check tla -long -timeout 2h         # those that are too slow for CI
//	go run ./refinement/check ivy                           # ivy_check, on every proof and witness in ivy/
//	go run ./refinement/check ivy -run proof/tree -v        # some, with Ivy's output
//	go run ./refinement/check ivy -dir COPY -run proof/log  # one proof, in a copy of the folder
//	go run ./refinement/check coq                           # Coq, on every file in proofs/
//
// It exits with 0 if the check passes, 1 if it does not, and 2 if it could not run.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/assent-go/assent/refinement/runner/coq"
)

const (
	exitPassed = iota
	exitFailed
	exitCouldNotRun
)

// These two say that a model or a proof is at fault. Any other error is in the tools or the arguments.
var (
	errUnexpected = errors.New("the models are not as expected")
	errUnproved   = coq.ErrUnproved
)

// checker is one subcommand.
type checker interface {
	// declare adds its flags, and returns advice for whoever gives an argument instead.
	declare(flags *flag.FlagSet) (advice string)
	check(ctx context.Context) error
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	code := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

func run(ctx context.Context, arguments []string, out, complaints io.Writer) (exitCode int) {
	checkers := map[string]checker{
		"tla": &tlaChecker{out: out, find: findTLC},
		"ivy": &ivyChecker{out: out},
		"coq": &coqChecker{out: out},
	}
	if len(arguments) == 0 || checkers[arguments[0]] == nil {
		fmt.Fprintln(complaints, "usage: check tla|ivy|coq [flags]")
		return exitCouldNotRun
	}
	chosen, flags := checkers[arguments[0]], flag.NewFlagSet("check "+arguments[0], flag.ContinueOnError)
	flags.SetOutput(complaints)
	advice := chosen.declare(flags)
	switch err := flags.Parse(arguments[1:]); {
	case errors.Is(err, flag.ErrHelp):
		return exitPassed
	case err != nil:
		return exitCouldNotRun // Parse has said why.
	case flags.NArg() > 0:
		return conclude(complaints, fmt.Errorf("unexpected argument %q: %s", flags.Arg(0), advice))
	}
	return conclude(complaints, chosen.check(ctx))
}

func conclude(complaints io.Writer, err error) (exitCode int) {
	if err == nil {
		return exitPassed
	}
	fmt.Fprintln(complaints, "check:", err)
	if errors.Is(err, errUnexpected) || errors.Is(err, errUnproved) {
		return exitFailed
	}
	return exitCouldNotRun
}
