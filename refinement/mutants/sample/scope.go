package main

import (
	"context"
	"slices"
	"strings"

	"github.com/assent-go/assent/refinement/mutants/generate"
)

// scope is what is measured.
type scope struct {
	root     string
	patterns []string
	// equipment is the code among them that only tests use. Each is the beginning of a
	// file's path or of a key.
	equipment []string
	// favourite is the package whose tests catch the most.
	favourite string
	// labels is the file that lists the equivalent mutants.
	labels string
}

func assent(root string) scope {
	return scope{
		root:     root,
		patterns: []string{"./impl/core/...", "./impl/internal/host/..."},
		equipment: []string{
			"impl/internal/host/journal/memdisk/",
			"impl/internal/host/certs/testcert/",
			"impl/core/rounds/invariants.go",
			"impl/core/tree/builder/inspect.go",
			"impl/core/agent:State.Check:",
			"impl/core/convergecast:Machine.Check:",
			"impl/core/view:Machine.Check:",
		},
		favourite: "impl/sim",
		labels:    "refinement/mutants/sample/equivalent.json",
	}
}

// population returns every mutant in the scope, and the import paths of their packages.
func (s scope) population(ctx context.Context) (mutants []generate.Mutant, subjects []string, _ error) {
	packages, err := generate.Load(ctx, s.root, s.patterns...)
	if err != nil {
		return nil, nil, err
	}
	for _, p := range packages {
		own, err := p.Mutants()
		if err != nil {
			return nil, nil, err
		}
		if own = slices.DeleteFunc(own, s.isEquipment); len(own) > 0 {
			mutants, subjects = append(mutants, own...), append(subjects, p.ImportPath)
		}
	}
	return mutants, subjects, nil
}

func (s scope) isEquipment(m generate.Mutant) bool {
	return slices.ContainsFunc(s.equipment, func(start string) bool { return strings.HasPrefix(m.File, start) || strings.HasPrefix(m.Key, start) })
}
