package released

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"
)

// sample is a public package and, after the rule, one that it imports.
const sample = `package api
import inner "` + module + `internal/inner"
const Limit = 100
var ErrClosed error
func Start(name string, peers ...string) (*Agent, error)
func Count[V any](of func(V) bool) int { return 0 }
func Peek() inner.View
type Agent struct{ inner.Holder }
func (a *Agent) Close() error
func (a Agent) Name() string
type Span struct { From uint64 "json:\"from\""; base }
type base struct{ Tag int }
type Store interface{ Get() int }
type Source interface{ inner.Source }
type Key interface{ ~int | ~string }
type Observation = inner.Observation
---
package inner
type Observation struct{ round int }
func (Observation) Round() int
type View struct{ Size int }
type Source interface{ hold() }
type Holder struct{}
func (Holder) hold()
`

// imported is an importer of one package.
type imported struct{ *types.Package }

func (i imported) Import(string) (*types.Package, error) { return i.Package, nil }

func listSample(t *testing.T, text string) listing {
	files := token.NewFileSet()
	check := func(path, source string, imports imported) *types.Package {
		file, err := parser.ParseFile(files, path, source, 0)
		must(t, err)
		pkg, err := (&types.Config{Importer: imports, IgnoreFuncBodies: true}).Check(path, files, []*ast.File{file}, nil)
		must(t, err)
		return pkg
	}
	api, inner, _ := strings.Cut(text, "---")
	innerPath := strings.Split(api, `"`)[1]
	return list([]*types.Package{check(module+"api", api, imported{check(innerPath, inner, imported{})})})
}

func TestWhatBreaksAnAPI(t *testing.T) {
	released := parseListing(listSample(t, sample).String())
	// An edit replaces some text. It is harmless unless it has words that its break must contain.
	for name, edit := range map[string]struct{ old, new, words string }{
		"function removed":        {"func Start", "func start", "api.Start is gone"},
		"parameter changed":       {"peers ...string", "peers []string", "api.Start has changed"},
		"constraint narrowed":     {"[V any]", "[V comparable]", "api.Count has changed"},
		"type set narrowed":       {"~int | ~string", "~int", "api.Key has changed"},
		"method removed":          {"Close()", "Stop()", "api.Agent.Close is gone"},
		"method needs a pointer":  {"(a Agent)", "(a *Agent)", "api.Agent.Name has changed"},
		"type removed":            {"type Store", "type store", "api.Store is gone"},
		"field removed":           {"From uint64", "Start uint64", "api.Span.From is gone"},
		"field changed":           {"From uint64", "From int64", "api.Span.From has changed"},
		"promoted field removed":  {"Tag int", "tag int", "api.Span.Tag is gone"},
		"tag changed":             {`\"from`, `\"start`, "api.Span.From has changed"},
		"no longer comparable":    {"round int", "round []int", "api.Observation == is gone"},
		"constant changed":        {"= 100", "= 101", "api.Limit has changed"},
		"variable removed":        {"var ErrClosed error", "", "api.ErrClosed is gone"},
		"variable changed":        {"ErrClosed error", "ErrClosed string", "api.ErrClosed has changed"},
		"open interface grown":    {"Get() int", "Get() int; Put()", "to type interface{Get() int; Put()}"},
		"open interface sealed":   {"Get() int", "Get() int; put()", "api.Store has changed"},
		"no longer implements":    {"func (Holder) hold()", "", "api.Agent as api.Source is gone"},
		"alias's target changed":  {"Round() int", "Round() uint", "api.Observation.Round has changed"},
		"unnameable type changed": {"Size int", "Size uint", "hidden.View.Size has changed"},

		"function added":          {"const Limit", "func Stop()\nconst Limit", ""},
		"field added":             {"From uint64", "To int; From uint64", ""},
		"parameter renamed":       {"name string", "id string", ""},
		"type parameter renamed":  {"[V any](of func(V)", "[W any](of func(W)", ""},
		"method needs no pointer": {"(a *Agent)", "(a Agent)", ""},
		"sealed interface grown":  {"hold() }", "hold(); keep() }\nfunc (Holder) keep()", ""},
		"inner package moved":     {"internal/inner", "core/inner", ""},
	} {
		t.Run(name, func(t *testing.T) {
			if strings.Count(sample, edit.old) != 1 {
				t.Fatalf("%q is not in the sample exactly once", edit.old)
			}
			breaks := strings.Join(released.breaks(listSample(t, strings.Replace(sample, edit.old, edit.new, 1))), "\n")
			if (breaks == "") != (edit.words == "") || !strings.Contains(breaks, edit.words) {
				t.Errorf("got the breaks %q, want %q", breaks, edit.words)
			}
		})
	}
}
