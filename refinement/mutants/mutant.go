package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
)

// mutant is one small fault, and the check that must catch it. The mutants of
// each language are a JSON list in a file beside this one: go.json, tla.json
// and ivy.json.
type mutant struct {
	// Name is unique over all languages: lower-case words, joined by hyphens.
	Name string `json:"name"`
	// Fault says in one line what goes wrong.
	Fault string `json:"fault"`

	// File is relative to the root of the repository. Old occurs in it exactly
	// once, and New takes its place. In Go, only the body of one function may change.
	File string `json:"file"`
	Old  string `json:"old"`
	New  string `json:"new"`

	// Run is what to run, and CaughtBy what must fail there:
	//
	//	language  Run                                CaughtBy
	//	go        a package, such as ./impl/sim      a test
	//	tla       a configuration in tla/configs     an invariant or a property
	//	ivy       a proof, such as proof/tree.ivy    an invariant or an assertion
	//	ivy       link                               an assumption, which Coq must refuse
	Run      string `json:"run"`
	CaughtBy string `json:"caught_by"`
}

// readMutants reads the list of one language from a repository.
func readMutants(repository fs.FS, language string) ([]mutant, error) {
	file := path.Join("refinement", "mutants", language+".json")
	content, err := fs.ReadFile(repository, file)
	if err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(content))
	decoder.DisallowUnknownFields()
	var mutants []mutant
	if err := decoder.Decode(&mutants); err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	for i, m := range mutants {
		if m.Name == "" || m.Fault == "" || m.File == "" || m.Old == "" || m.Run == "" || m.CaughtBy == "" {
			return nil, fmt.Errorf("%s: entry %d: every field but new is required", file, i+1)
		}
	}
	return mutants, nil
}

// apply returns the mutant's file with the fault in it.
func (m mutant) apply(repository fs.FS) ([]byte, error) {
	content, err := fs.ReadFile(repository, m.File)
	if err != nil {
		return nil, err
	}
	return m.applyTo(content)
}

func (m mutant) applyTo(content []byte) ([]byte, error) {
	if count := strings.Count(string(content), m.Old); count != 1 {
		return nil, fmt.Errorf("no longer applies: %s holds %q %d times, not once", m.File, m.Old, count)
	}
	if m.Old == m.New {
		return nil, errors.New("changes nothing")
	}
	return []byte(strings.Replace(string(content), m.Old, m.New, 1)), nil
}
