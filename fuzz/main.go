// Fuzz runs each fuzz target in turn, since go test takes only one at a time.
//
// From the root of the repository:
//
//	go run ./fuzz -time 1m            # every target, for a minute each
//	go run ./fuzz -run Wire -time 1h  # those whose name matches
//
// An input that fails is saved in its package's testdata/fuzz, where plain go test
// runs it from then on. It exits with 0 if no target failed, and otherwise 1.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"syscall"
	"time"
)

// packages hold the targets. The second cannot be imported from here.
var packages = []string{"github.com/assent-go/assent/fuzz", "github.com/assent-go/assent/impl/cmd/assent/internal/dbfile"}

func main() {
	duration := flag.Duration("time", 30*time.Second, "how long to run each target")
	only := flag.String("run", "", "run only the targets whose name matches this `regexp`")
	flag.Parse()
	if err := run(*only, *duration); err != nil {
		fmt.Fprintln(os.Stderr, "fuzz:", err)
		os.Exit(1)
	}
}

func run(only string, duration time.Duration) error {
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q: choose targets with -run", flag.Arg(0))
	}
	if duration <= 0 {
		return errors.New("-time must be above zero")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var outcomes []error
	for _, targets := range packages {
		listing, err := exec.CommandContext(ctx, "go", "test", "-list", "^Fuzz.*(?:"+only+")", targets).CombinedOutput()
		if err != nil {
			return fmt.Errorf("listing the targets: %w\n%s", err, listing)
		}
		for _, name := range regexp.MustCompile(`(?m)^Fuzz\w+$`).FindAllString(string(listing), -1) {
			outcomes = append(outcomes, fuzz(ctx, targets, name, duration))
		}
	}
	if len(outcomes) == 0 {
		return errors.New("no target matches -run")
	}
	return errors.Join(outcomes...)
}

func fuzz(ctx context.Context, targets, name string, duration time.Duration) error {
	fmt.Printf("%s, for %v\n", name, duration)
	// Shrinking each new input may take a minute by default, which a short run does not have.
	command := exec.CommandContext(ctx, "go", "test", "-run", "^$", "-fuzz", "^"+name+"$",
		"-fuzztime", duration.String(), "-fuzzminimizetime", (duration / 20).String(), targets)
	command.Stdout, command.Stderr = os.Stdout, os.Stderr
	if err := command.Run(); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}
