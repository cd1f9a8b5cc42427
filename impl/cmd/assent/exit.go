package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

const (
	exitCertified    = 0
	exitViolation    = 1
	exitError        = 2
	exitInconclusive = 3
)

const exitCodesHelp = "Exit codes: 0 certified, 1 violation, 2 bad input or usage, 3 inconclusive."

// A command returns one of these once it has printed a result that is not a
// certificate. Any other error is printed, and exits with exitError.
var (
	errViolation    = errors.New("violation")
	errInconclusive = errors.New("inconclusive")
)

// run is the whole program, and returns its exit code.
func run(arguments []string, stdin io.Reader, stdout, stderr io.Writer) int {
	output := &watchedWriter{writer: stdout}
	root := newRootCommand()
	root.SetArgs(append([]string{}, arguments...)) // cobra takes nil to mean os.Args
	root.SetIn(stdin)
	root.SetOut(output)
	root.SetErr(stderr)
	tightenBuiltIns(root)
	err := root.Execute()
	if output.err != nil {
		err = fmt.Errorf("cannot write the output: %w", output.err)
	}
	switch {
	case err == nil:
		return exitCertified
	case errors.Is(err, errViolation):
		return exitViolation
	case errors.Is(err, errInconclusive):
		return exitInconclusive
	}
	for line := range strings.SplitSeq(strings.TrimSpace("assent: "+err.Error()), "\n") {
		fmt.Fprintln(stderr, render.Escape(strings.ReplaceAll(line, "\t", "  ")))
	}
	return exitError
}

// report prints a result. A command returns what report returns, which turns
// the verdict into the exit code.
func report(command *cobra.Command, result spec.Result, asJSON bool, context render.Context) error {
	var err error
	if asJSON {
		err = render.JSON(command.OutOrStdout(), result)
	} else {
		err = render.Text(command.OutOrStdout(), result, context)
	}
	return conclude(err, result.Verdict)
}

// conclude is what a command returns once it has tried to print a verdict.
func conclude(printing error, verdict spec.Verdict) error {
	switch {
	case printing != nil:
		return printing
	case verdict == spec.Certified:
		return nil
	case verdict == spec.Violated:
		return errViolation
	default:
		return errInconclusive
	}
}

// usageError points from a mistake on the command line to the help.
func usageError(command *cobra.Command, err error) error {
	return fmt.Errorf("%w\nRun '%s --help' for usage", err, command.CommandPath())
}

func noArguments(command *cobra.Command, arguments []string) error {
	if len(arguments) > 0 {
		return usageError(command, fmt.Errorf("%s takes only flags, not %q", command.Name(), arguments[0]))
	}
	return nil
}

// warn reports something that does not stop the command.
func warn(stderr io.Writer, message string) {
	fmt.Fprintln(stderr, "assent: warning:", render.Escape(message))
}

// warnOfUnreadObservations is for a forgotten flag, which would otherwise pass for a property that holds.
func warnOfUnreadObservations(stderr io.Writer, result spec.Result) {
	if slices.Contains(result.NotChecked, spec.Predicate) {
		warn(stderr, "there are observations, which only --predicate reads, and none was given")
	}
}

// watchedWriter remembers a failed write, which cobra would let pass when it prints help.
type watchedWriter struct {
	writer io.Writer
	err    error
}

func (w *watchedWriter) Write(data []byte) (int, error) {
	n, err := w.writer.Write(data)
	if w.err == nil {
		w.err = err
	}
	return n, err
}
