package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/assent-go/assent/impl/internal/present/page"
	"github.com/assent-go/assent/spec"
)

// outputFlags choose the forms of a result.
type outputFlags struct {
	json bool
	html string
}

func (f *outputFlags) register(set *pflag.FlagSet) {
	set.BoolVar(&f.json, "json", false, "print the result as one JSON object")
	set.StringVar(&f.html, "html", "", "also write the result as a self-contained page to `file`")
}

// writePage does nothing without --html. It will not write over a trace, which
// is what "--html *.jsonl" would ask for.
func (f *outputFlags) writePage(status spec.Status, options page.Options) error {
	if f.html == "" {
		return nil
	}
	if extension := strings.ToLower(filepath.Ext(f.html)); slices.Contains([]string{".json", ".jsonl", ".ndjson", ".gz"}, extension) {
		return fmt.Errorf("--html: %s looks like a trace, so it is left alone: give the page's name first", f.html)
	}
	html, err := page.Render(status, options)
	if err == nil {
		err = os.WriteFile(f.html, html, 0o644)
	}
	if err != nil {
		return fmt.Errorf("--html: %w", err)
	}
	return nil
}

// spare refuses a page that would be written over one of some inputs.
func (f *outputFlags) spare(inputs []string) error {
	target, missing := os.Stat(f.html)
	for _, input := range inputs {
		for _, path := range []string{input, filepath.Join(input, "member", "snap", "db")} {
			if info, err := os.Stat(path); missing == nil && err == nil && os.SameFile(info, target) {
				return fmt.Errorf("--html: %s is one of the files to compare, so it is left alone", f.html)
			}
		}
	}
	return nil
}
