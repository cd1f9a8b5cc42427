// Package coq compiles a folder of Coq files, and makes sure that it assumes nothing,
// and that it proves all that the Ivy models assume.
package coq

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/assent-go/assent/refinement/ivy"
)

// library is the logical name under which the files import each other.
const library = "Assent"

var (
	statement = regexp.MustCompile(`\b(Theorem|Lemma|Example|Corollary|Proposition|Fact|Remark)\s+([\w']+)` +
		`(?:\s*:\s*` + ivy.AssumedModule + `\.(\w+)\.\s)?`)
	meaning = regexp.MustCompile(`\bDefinition\s+(ivy_\w+)(\s*:=\s*arbitrary\.\s)?`)
	imports = regexp.MustCompile(`From\s+` + library + `\s+Require\s+(?:Import\s|Export\s)?([^.]+)\.`)
	// Print Assumptions would show these only under a statement that uses them, and an aborted one not at all.
	refused = regexp.MustCompile(`\b(Admitted|admit|Abort|Axioms?|Parameters?|Conjectures?)\b`)
	bracket = regexp.MustCompile(`\(\*|\*\)`)
)

// Statement is something that a file proves.
type Statement struct {
	Keyword, Name string
	// First and Last are the lines on which it starts and its proof ends.
	First, Last int
	// Proves names the generated statement that it claims to be, if any.
	Proves string
}

// File is one module.
type File struct {
	Module     string
	Text       []byte
	Imports    []string
	Statements []Statement
	// meanings has its definitions whose names start with ivy_.
	meanings map[string]ivy.Meaning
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
	return inOrder(files, ivy.EnumerationsModule, ivy.AssumedModule)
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
	for _, at := range statement.FindAllStringIndex(code, -1) {
		match, line := statement.FindStringSubmatch(code[at[0]:at[1]]), 1+strings.Count(code[:at[0]], "\n")
		proof, _, _ := strings.Cut(code[at[0]:], "Qed.")
		last := line + strings.Count(proof, "\n")
		file.Statements = append(file.Statements, Statement{Keyword: match[1], Name: match[2], First: line, Last: last, Proves: match[3]})
	}
	file.meanings = map[string]ivy.Meaning{}
	for _, match := range meaning.FindAllStringSubmatch(code+"\n", -1) {
		file.meanings[match[1]] = ivy.Meaning{Module: file.Module, Arbitrary: match[2] != ""}
	}
	return file, nil
}

// withoutComments drops the comments, which nest, but not their line ends.
func withoutComments(text string) string {
	var code strings.Builder
	depth, from := 0, 0
	for _, at := range bracket.FindAllStringIndex(text, -1) {
		if depth == 0 {
			code.WriteString(text[from:at[0]] + " ")
		} else {
			code.WriteString(strings.Repeat("\n", strings.Count(text[from:at[0]], "\n")))
		}
		if from = at[1]; text[at[0]] == '(' {
			depth++
		} else if depth > 0 {
			depth--
		}
	}
	return code.String() + text[from:]
}

// inOrder puts each file after its imports, other than those that are still to be generated.
func inOrder(files []File, generated ...string) (ordered Development, err error) {
	missing := func(module string) bool {
		return !slices.Contains(generated, module) && !slices.ContainsFunc(ordered, func(file File) bool { return file.Module == module })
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
