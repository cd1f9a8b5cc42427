package source_test

import (
	"reflect"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/assent-go/assent/refinement/ivy/source"
)

func TestReadsDeclarationsAcrossIncludes(t *testing.T) {
	model, err := source.Read(fstest.MapFS{
		"sorts.ivy": {Data: []byte("type node\ntype phase = {off, on}\n")},
		"lamp.ivy": {Data: []byte(`include sorts
include sorts
object lamp = {
    function state(N:node) : phase    # axiom [in_a_comment] false
    relation lit(N:node) = state(N) ~= off
    action press(n:node) = {
        require [is_dark] ~lit(n);
        if true { state(n) := on }
    }
    invariant [protocol_all] forall N.
        lit(N)
}
export lamp.press
isolate alone = lamp with sorts
`)},
	}, "lamp.ivy")
	if err != nil {
		t.Fatal(err)
	}
	at := func(line int) source.Place { return source.Place{File: "lamp.ivy", Line: line, Object: "lamp"} }
	node := []source.Parameter{{Name: "N", Sort: "node"}}
	want := &source.Model{
		Included:   []string{"sorts.ivy"},
		SortPlaces: map[string]source.Place{"node": {File: "sorts.ivy", Line: 1}, "phase": {File: "sorts.ivy", Line: 2}},
		Sorts:      map[string][]string{"node": nil, "phase": {"off", "on"}},
		Symbols: []source.Symbol{
			{Place: at(4), Name: "lamp.state", Parameters: node, Sort: "phase", Mutable: true},
			{Place: at(5), Name: "lamp.lit", Parameters: node, Sort: "bool", Definition: strings.Fields("state ( N ) ~= off")},
		},
		Clauses: []source.Clause{
			{
				Place: at(7), Keyword: "require", Name: "is_dark", Formula: strings.Fields("~ lit ( n )"), Action: "lamp.press",
				Parameters: []source.Parameter{{Name: "n", Sort: "node"}}, Locals: []source.Local{{Name: "n", Sort: "node"}},
			},
			{Place: at(10), Keyword: "invariant", Name: "protocol_all", Formula: strings.Fields("forall N . lit ( N )")},
		},
		Actions:  []string{"lamp.press"},
		Exports:  []string{"lamp.press"},
		Isolates: []source.Isolate{{Name: "alone", Verified: []string{"lamp"}}},
	}
	if !reflect.DeepEqual(model, want) {
		t.Errorf("got  %+v\nwant %+v", model, want)
	}
}

func TestRefusesWhatWouldGoUnchecked(t *testing.T) {
	for text, want := range map[string]string{
		"axiom false":                            "m.ivy:1: this axiom has no name",
		"action a = {\n assume false }":          "m.ivy:2: this assume has no name",
		"invariant [a] true\ninvariant [a] true": "the name a is taken",
		"attribute complete = fo":                `may not use "attribute"`,
		"trusted isolate a = b":                  `may not use "trusted"`,
		"object a = { object b = { } }":          "may not nest",
		"# a comment\raxiom false":               `may not use "\r"`,
		"#lang ivy1.6\ninit false":               `may not use "#lang ivy1.6"`,
		"type t = struct { a : bool }":           `may not use "struct"`,
		"type t = {0..3}":                        "not a plain enumeration",
		"object a(n:t) = { }":                    "may not have parameters",
		"object a = { type t = {zero} }":         "may not stand inside an object",
		"individual a : t, b : t":                "one symbol at a time",
		"action a = { this.b := true }":          "this.b is assigned to, but is not declared",
		"after a { }\naction a = { }":            "has to be declared first",
		"invariant [a] true assume false":        "this assume has no name",
		"include missing":                        "missing.ivy",
	} {
		_, err := source.Read(fstest.MapFS{"m.ivy": {Data: []byte(text)}}, "m.ivy")
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
