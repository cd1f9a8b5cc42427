// Package tlc runs the TLC model checker and holds it to recorded expectations.
//
// [Find] locates TLC, and [Tool.Run] checks one module under one configuration.
// A counterexample is an [Outcome], not an error: some models are meant to fail.
//
// A folder of models has this shape, and may be a copy made anywhere:
//
//	Module.tla        the modules
//	configs/Name.cfg  the configurations
//	expected/*.json   lists of [Expectation], one for each configuration
//
// [Load] reads the expectations and refuses a folder in which anything would go
// unchecked. [Expectation.Judge] compares an outcome with what was expected.
package tlc

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

// Tool is an installed TLC.
type Tool struct {
	java, jar string
	// classes are the flags that have Java read or write an archive of TLC's classes.
	classes []string
}

// Job is one module under one configuration.
type Job struct {
	// Dir holds the module and all that it extends or instantiates.
	Dir string
	// Module is the module's name, without ".tla".
	Module string
	// Config is the configuration's path, absolute or relative to Dir.
	Config string
	// Reaches names state predicates of the module. [Outcome.Reached] lists those that some state satisfies.
	Reaches []string
	// Flags are passed on to TLC, for example "-dump", "dot,actionlabels", path.
	Flags []string
	// Short says that the run takes seconds, too few for Java's optimising compiler to pay.
	Short bool
}

func (j Job) configPath() string {
	if filepath.IsAbs(j.Config) {
		return j.Config
	}
	return filepath.Join(j.Dir, j.Config)
}

// Run checks a job. It fails if TLC cannot start, or if ctx ends first.
//
// TLC gets one worker and checks liveness only at the end, so that even a run
// that stops at a counterexample visits the same states every time.
func (t Tool) Run(ctx context.Context, job Job) (Outcome, error) {
	var err error
	if job.Dir, err = filepath.Abs(job.Dir); err != nil {
		return Outcome{}, err
	}
	job.Config = job.configPath()
	config, err := os.ReadFile(job.Config)
	if err != nil {
		return Outcome{}, err
	}
	// TLC unpacks its standard modules into the temporary folder: runs cannot share one.
	scratch, err := os.MkdirTemp("", "tlc")
	if err != nil {
		return Outcome{}, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()

	if len(job.Reaches) > 0 {
		if job, err = watch(job, string(config), scratch); err != nil {
			return Outcome{}, err
		}
	}
	command := exec.CommandContext(ctx, t.java, t.arguments(job, scratch)...)
	command.Dir = job.Dir
	command.WaitDelay = time.Second
	output, err := command.CombinedOutput()
	if ctx.Err() != nil {
		return Outcome{Output: string(output)}, fmt.Errorf("TLC did not finish: %w", ctx.Err())
	}
	if exit := new(exec.ExitError); err != nil && !errors.As(err, &exit) {
		return Outcome{}, fmt.Errorf("starting TLC: %w", err)
	}
	outcome := parse(command.ProcessState.ExitCode(), string(output), string(config))
	outcome.CPU = command.ProcessState.UserTime() + command.ProcessState.SystemTime()
	return outcome, nil
}

func (t Tool) arguments(job Job, scratch string) []string {
	java := []string{"-Djava.io.tmpdir=" + scratch, "-DTLA-Library=" + job.Dir, "-cp", t.jar}
	checker := []string{
		"tlc2.TLC", "-workers", "1", "-fp", "0", "-lncheck", "final",
		"-metadir", filepath.Join(scratch, "states"), "-config", job.Config,
	}
	if job.Short {
		java = append(java, shortRunFlags...)
		// This share of the heap holds millions of fingerprints. Any more would go to disk.
		checker = append(checker, "-fpmem", "0.02")
	}
	return slices.Concat(javaFlags, t.classes, java, checker, job.Flags, []string{job.Module})
}
