package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/assent-go/assent/refinement/mutants/generate"
	"github.com/assent-go/assent/refinement/mutants/quick"
)

// measure is one run of the command.
type measure struct {
	scope
	seed       uint64
	size, jobs int
	// dir holds the results of each seed, and the survey of the tests.
	dir string
	// At most one of these is set. With none, the untried mutants of the sample are tried.
	survivors, reportOnly bool
	mutant                string
	out                   io.Writer

	findings
}

func (m *measure) resultsFile() string {
	return filepath.Join(m.dir, fmt.Sprintf("seed-%d.jsonl", m.seed))
}

func (m *measure) run(ctx context.Context) error {
	population, subjects, err := m.population(ctx)
	if err != nil {
		return err
	}
	if err := m.recall(population); err != nil {
		return err
	}
	if m.mutant != "" {
		return m.tryOne(ctx, population, subjects)
	}
	sample, wanted := generate.Draw(population, m.seed, m.size), untried
	fmt.Fprintf(m.out, "Seed %d draws %d of %d mutants.\n", m.seed, len(sample), len(population))
	if m.survivors {
		wanted = survived
	}
	if due := slices.DeleteFunc(slices.Clone(sample), func(mutant generate.Mutant) bool { return m.fate(mutant) != wanted }); len(due) > 0 && !m.reportOnly {
		err = m.try(ctx, due, subjects, func(result quick.Result) error { return appendResult(m.resultsFile(), result) })
	}
	m.report(m.out, sample)
	return err
}

// recall reads the results so far, and the labels.
func (m *measure) recall(population []generate.Mutant) (err error) {
	if m.results, err = readResults(m.resultsFile()); err != nil {
		return err
	}
	m.equivalents, err = readEquivalents(filepath.Join(m.root, m.labels))
	for key := range m.equivalents {
		if !slices.ContainsFunc(population, func(mutant generate.Mutant) bool { return mutant.Key == key }) {
			fmt.Fprintf(m.out, "%s is listed as equivalent, but is no longer a mutant\n", key)
		}
	}
	return err
}

// tryOne leaves the results alone: the mutant need not be in the sample.
func (m *measure) tryOne(ctx context.Context, population []generate.Mutant, subjects []string) error {
	index := slices.IndexFunc(population, func(mutant generate.Mutant) bool { return mutant.Key == m.mutant })
	if index < 0 || !population[index].Compiles() {
		return fmt.Errorf("no mutant that compiles has the key %q", m.mutant)
	}
	fmt.Fprint(m.out, population[index].Diff())
	return m.try(ctx, population[index:index+1], subjects, func(result quick.Result) error {
		_, err := fmt.Fprintln(m.out, result.How)
		return err
	})
}

// try hands each result to keep, one at a time.
func (m *measure) try(ctx context.Context, due []generate.Mutant, subjects []string, keep func(quick.Result) error) error {
	var suite *quick.Suite
	err := m.inWorkshop(func(w *quick.Workshop) (err error) {
		suite, err = w.Survey(ctx, subjects, filepath.Join(m.dir, "survey"), m.out)
		return err
	})
	if err != nil {
		return err
	}
	queue := make(chan generate.Mutant, len(due))
	for _, mutant := range due {
		queue <- mutant
	}
	close(queue)
	var keeping sync.Mutex
	workers, ctx := errgroup.WithContext(ctx)
	work := func(w *quick.Workshop) error {
		for mutant := range queue {
			result, err := w.Try(ctx, suite, mutant, m.favourite)
			if err != nil {
				return fmt.Errorf("%s: %w", mutant.Key, err)
			}
			keeping.Lock()
			m.note(mutant, result)
			err = keep(result)
			if keeping.Unlock(); err != nil {
				return err
			}
		}
		return nil
	}
	for range m.jobs {
		workers.Go(func() error { return m.inWorkshop(work) })
	}
	return workers.Wait()
}

func (m *measure) inWorkshop(work func(*quick.Workshop) error) error {
	w, err := quick.NewWorkshop(m.root)
	if err != nil {
		return err
	}
	return errors.Join(work(w), w.Close())
}

func (m *measure) note(mutant generate.Mutant, result quick.Result) {
	m.results[mutant.Key] = result
	fmt.Fprintf(m.out, "%-8s %5.1fs  %s  %s\n", m.fate(mutant), result.Seconds, mutant.Key, result.CaughtBy)
	for _, test := range result.Flaky {
		fmt.Fprintf(m.out, "         %s failed, but not for certain because of the fault\n", test)
	}
}
