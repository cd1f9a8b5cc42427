// Package coq compiles a folder of Coq files, and makes sure that it assumes nothing.
package coq

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
)

// library is the logical name under which the files import each other.
const library = "Assent"

var (
	statement = regexp.MustCompile(`\b(Theorem|Lemma|Example|Corollary|Proposition|Fact|Remark)\s+([\w']+)`)
	imports   = regexp.MustCompile(`From\s+` + library + `\s+Require\s+(?:Import|Export)\s+([^.]+)\.`)
	// Print Assumptions would show these only under a statement that uses them, and an aborted one not at all.
	refused = regexp.MustCompile(`\b(Admitted|admit|Abort|Axioms?|Parameters?|Conjectures?)\b`)
	bracket = regexp.MustCompile(`\(\*|\*\)`)
)

// Statement is something that a file proves.
type Statement struct{ Keyword, Name string }

// File is one module.
type File struct {
	Module     string
	Text       []byte
	Imports    []string
	Statements []Statement
}

// Development is the files of a folder, each after those that it imports.
type Development []File

// Read reads the .v files of a folder. It refuses one that admits or postulates anything.
func Read(folder fs.FS) (Development, error) {
	names, err := fs.Glob(folder, "*.v")
	if len(names) == 0 {
		return nil, errors.Join(errors.New("there is no Coq file"), err)
	}
	var files []File
	for _, name := range names {
		file, err := readFile(folder, name)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return inOrder(files)
}

// Theorems lists the names of the statements that are marked Theorem.
func (d Development) Theorems() (names []string) {
	for _, file := range d {
		for _, statement := range file.Statements {
			if statement.Keyword == "Theorem" {
				names = append(names, statement.Name)
			}
		}
	}
	return names
}

func readFile(folder fs.FS, name string) (File, error) {
	text, err := fs.ReadFile(folder, name)
	if err != nil {
		return File{}, err
	}
	file, code := File{Module: strings.TrimSuffix(name, ".v"), Text: text}, withoutComments(string(text))
	if word := refused.FindString(code); word != "" {
		return File{}, fmt.Errorf("%s uses %s", name, word)
	}
	for _, match := range imports.FindAllStringSubmatch(code, -1) {
		file.Imports = append(file.Imports, strings.Fields(match[1])...)
	}
	for _, match := range statement.FindAllStringSubmatch(code, -1) {
		file.Statements = append(file.Statements, Statement{Keyword: match[1], Name: match[2]})
	}
	return file, nil
}

// withoutComments drops the comments, which nest.
func withoutComments(text string) string {
	var code strings.Builder
	depth, from := 0, 0
	for _, at := range bracket.FindAllStringIndex(text, -1) {
		if depth == 0 {
			code.WriteString(text[from:at[0]] + " ")
		}
		if from = at[1]; text[at[0]] == '(' {
			depth++
		} else if depth > 0 {
			depth--
		}
	}
	return code.String() + text[from:]
}

func inOrder(files []File) (ordered Development, err error) {
	missing := func(module string) bool {
		return !slices.ContainsFunc(ordered, func(file File) bool { return file.Module == module })
	}
	for len(files) > 0 {
		next := slices.IndexFunc(files, func(file File) bool { return !slices.ContainsFunc(file.Imports, missing) })
		if next < 0 {
			return nil, fmt.Errorf("%s.v imports a file that is missing, or that imports it in turn", files[0].Module)
		}
		ordered = append(ordered, files[next])
		files = slices.Delete(files, next, next+1)
	}
	return ordered, nil
}
