// Check compiles every Coq file in proofs/, and fails if any statement is
// admitted or rests on an axiom. It leaves nothing behind.
//
// From the root of the repository:
//
//	go run ./refinement/check/coq
//
// It exits with 0 if all is proved, 1 if not, and 2 if it could not run.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/assent-go/assent/refinement/runner/coq"
)

func main() {
	dir := flag.String("dir", "proofs", "the folder of Coq files")
	timeout := flag.Duration("timeout", 10*time.Minute, "fail if it all takes longer")
	flag.Parse()

	if err := run(*dir, *timeout); err != nil {
		fmt.Fprintln(os.Stderr, "check:", err)
		if errors.Is(err, coq.ErrUnproved) {
			os.Exit(1)
		}
		os.Exit(2)
	}
}

func run(dir string, timeout time.Duration) error {
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q: choose a folder with -dir", flag.Arg(0))
	}
	development, err := coq.Read(os.DirFS(dir))
	if err != nil {
		return fmt.Errorf("%s: %w: %w", dir, coq.ErrUnproved, err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return development.Check(ctx, func(file coq.File) {
		fmt.Printf("ok    %-12s %2d statements, no assumptions\n", file.Module+".v", len(file.Statements))
	})
}
