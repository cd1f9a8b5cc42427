package main

import (
	"bytes"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// switchVariable, in a test's environment, names the one fault that is in force.
const switchVariable = "ASSENT_MUTANT"

// switchFile is added to each package that has a fault in it.
const (
	switchFile   = "mutant_switch.go"
	switchSource = "package %s\n\nimport \"os\"\n\nvar mutantInForce = os.Getenv(%q)\n"
)

// weave returns files to lay over a repository, which hold all the faults at once, so that the code is
// compiled once and not for each. A function with a fault gains a first statement, such as
//
//	if mutantInForce == "name" { return func(a, b int) bool { return a <= b }(a, b) }
func weave(repository fs.FS, mutants []mutant) (map[string][]byte, error) {
	byFile := map[string][]mutant{}
	for _, m := range mutants {
		byFile[m.File] = append(byFile[m.File], m)
	}
	woven := map[string][]byte{}
	for name, mutants := range byFile {
		content, err := fs.ReadFile(repository, name)
		if err != nil {
			return nil, err
		}
		file, err := parseGo(name, content)
		if err != nil {
			return nil, err
		}
		if woven[name], err = file.with(mutants); err != nil {
			return nil, err
		}
		woven[path.Join(path.Dir(name), switchFile)] = fmt.Appendf(nil, switchSource, file.Name.Name, switchVariable)
	}
	return woven, nil
}

type goFile struct {
	*ast.File
	content []byte
}

func parseGo(name string, content []byte) (goFile, error) {
	file, err := parser.ParseFile(token.NewFileSet(), name, content, parser.SkipObjectResolution)
	return goFile{file, content}, err
}

func (f goFile) offset(position token.Pos) int { return int(position - f.FileStart) }

func (f goFile) text(node ast.Node) string {
	return string(f.content[f.offset(node.Pos()):f.offset(node.End())])
}

func (f goFile) with(mutants []mutant) ([]byte, error) {
	type insertion struct {
		offset int
		text   string
	}
	var insertions []insertion
	for _, m := range mutants {
		function, body, err := f.mutate(m)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", m.Name, err)
		}
		insertions = append(insertions, insertion{f.offset(function.Body.Lbrace) + 1, f.detour(m.Name, function.Type, body)})
	}
	slices.SortStableFunc(insertions, func(a, b insertion) int { return b.offset - a.offset })
	content := slices.Clone(f.content)
	for _, i := range insertions {
		content = slices.Insert(content, i.offset, []byte(i.text)...)
	}
	return content, nil
}

// mutate finds the function that a fault is in, and gives its body with the fault.
func (f goFile) mutate(m mutant) (_ *ast.FuncDecl, body string, _ error) {
	mutated, err := m.applyTo(f.content)
	if err != nil {
		return nil, "", err
	}
	for _, declaration := range f.Decls {
		function, isFunction := declaration.(*ast.FuncDecl)
		if !isFunction || function.Body == nil {
			continue
		}
		inside, sameBefore := bytes.CutPrefix(mutated, f.content[:f.offset(function.Body.Lbrace)+1])
		inside, sameAfter := bytes.CutSuffix(inside, f.content[f.offset(function.Body.Rbrace):])
		if sameBefore && sameAfter {
			return function, "{" + string(inside) + "}", nil
		}
	}
	return nil, "", errors.New("a fault in Go must lie within the body of one function")
}

// detour is a statement that runs another body in place of a function's own. That body
// gets the parameters and the results anew, so that every name in it means what it did.
func (f goFile) detour(name string, signature *ast.FuncType, body string) string {
	var parameters, arguments []string
	for _, field := range signature.Params.List {
		for _, parameter := range field.Names {
			if parameter.Name == "_" {
				continue
			}
			argument := parameter.Name
			if _, variadic := field.Type.(*ast.Ellipsis); variadic {
				argument += "..."
			}
			parameters, arguments = append(parameters, parameter.Name+" "+f.text(field.Type)), append(arguments, argument)
		}
	}
	call := func(results string) string {
		return fmt.Sprintf("func(%s) %s %s(%s)", strings.Join(parameters, ", "), results, body, strings.Join(arguments, ", "))
	}
	if signature.Results == nil {
		return fmt.Sprintf(" if mutantInForce == %q { %s; return };", name, call(""))
	}
	return fmt.Sprintf(" if mutantInForce == %q { return %s };", name, call(f.text(signature.Results)))
}
