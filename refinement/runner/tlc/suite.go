package tlc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Group is one file of expectations.
type Group struct {
	// File is relative to the folder of models.
	File         string
	Expectations []Expectation
}

// Load is [Read] followed by [Audit].
func Load(models fs.FS) ([]Group, error) {
	groups, err := Read(models)
	if err != nil {
		return nil, err
	}
	return groups, Audit(models, groups)
}

// Read returns the expectations in a folder of models.
func Read(models fs.FS) ([]Group, error) {
	var groups []Group
	for _, name := range names(models, "expected", ".json") {
		group := Group{File: path.Join("expected", name+".json")}
		if err := group.read(models); err != nil {
			return nil, fmt.Errorf("%s: %w", group.File, err)
		}
		groups = append(groups, group)
	}
	if len(groups) == 0 {
		return nil, errors.New("no expected/*.json in the folder of models")
	}
	return groups, nil
}

func (g *Group) read(models fs.FS) error {
	content, err := fs.ReadFile(models, g.File)
	if err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(content))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&g.Expectations); err != nil {
		return err
	}
	for i, expectation := range g.Expectations {
		if err := expectation.validate(); err != nil {
			return fmt.Errorf("entry %d: %w", i+1, err)
		}
	}
	return nil
}

// Write stores the group in the folder of models dir.
func (g Group) Write(dir string) error {
	var content bytes.Buffer
	encoder := json.NewEncoder(&content)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(g.Expectations); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, g.File), content.Bytes(), 0o644)
}

// Audit fails unless configurations and expectations pair up one to one, and
// every module is reached through EXTENDS and INSTANCE from some expectation that is not long.
func Audit(models fs.FS, groups []Group) error {
	configs, modules := names(models, "configs", ".cfg"), names(models, ".", ".tla")
	expected, reached := map[string]bool{}, map[string]bool{}
	var problems []error
	for _, group := range groups {
		for _, e := range group.Expectations {
			switch {
			case expected[e.Config]:
				problems = append(problems, fmt.Errorf("%s: a second expectation for %s", group.File, e.Config))
			case !slices.Contains(configs, e.Config):
				problems = append(problems, fmt.Errorf("%s: there is no configs/%s.cfg", group.File, e.Config))
			case !slices.Contains(modules, e.Module):
				problems = append(problems, fmt.Errorf("%s: there is no %s.tla", group.File, e.Module))
			}
			expected[e.Config] = true
			if !e.Long {
				reach(models, e.Module, reached)
			}
		}
	}
	for _, config := range configs {
		if !expected[config] {
			problems = append(problems, fmt.Errorf("configs/%s.cfg has no expectation", config))
		}
	}
	for _, module := range modules {
		if !reached[module] {
			problems = append(problems, fmt.Errorf("no configuration reaches %s.tla", module))
		}
	}
	return errors.Join(problems...)
}

var dependency = regexp.MustCompile(`\b(?:EXTENDS|INSTANCE)\s+(\w+(?:\s*,\s*\w+)*)`)

func reach(models fs.FS, module string, reached map[string]bool) {
	source, err := fs.ReadFile(models, module+".tla")
	// A standard module has no file here. TLC reports any other that is missing.
	if err != nil || reached[module] {
		return
	}
	reached[module] = true
	for _, match := range dependency.FindAllSubmatch(comment.ReplaceAll(source, []byte(" ")), -1) {
		for name := range strings.SplitSeq(string(match[1]), ",") {
			reach(models, strings.TrimSpace(name), reached)
		}
	}
}

// names lists the files in dir that end in extension, without it.
func names(models fs.FS, dir, extension string) []string {
	// Glob fails only on a malformed pattern.
	files, _ := fs.Glob(models, path.Join(dir, "*"+extension))
	for i, file := range files {
		files[i] = strings.TrimSuffix(path.Base(file), extension)
	}
	return files
}
