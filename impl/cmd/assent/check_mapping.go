package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/spec"
)

// mappingFlags say how to read a log that was not written for Assent.
type mappingFlags struct {
	fields, ops []string
	skipOther   bool
}

func (f *mappingFlags) register(set *pflag.FlagSet) {
	set.StringArrayVar(&f.fields, "field", nil, "read a field from a dotted path or a column, as `OURS=THEIRS`; log=PATH checks each log on its own; may be repeated")
	set.StringArrayVar(&f.ops, "op", nil, "name a value of the op field, as `OURS=THEIRS`; OURS alone makes every line that; may be repeated")
	set.BoolVar(&f.skipOther, "skip-other", false, "pass over lines that are not JSON or have another op, and say how many")
}

// checker checks one log or many.
type checker interface {
	Add(*events.Event) error
	Finish() (spec.Result, error)
	Status() spec.Status
}

func newChecker(options offline.Options, mapping *events.Mapping) (checker, error) {
	if mapping.HasLogs() {
		return offline.NewLogs(options)
	}
	return offline.New(options)
}

// spareLog will not let a page replace a user's own file, which is what "--html *.csv" would ask for.
func spareLog(page string) error {
	if _, err := os.Stat(page); err == nil && slices.Contains([]string{".csv", ".tsv", ".log"}, strings.ToLower(filepath.Ext(page))) {
		return fmt.Errorf("--html: %s looks like a trace, so it is left alone: give the page's name first", page)
	}
	return nil
}
