package assenttest_test

import (
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/assenttest"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/spec"
)

func TestLogsAreIndependent(t *testing.T) {
	oracle := assenttest.New(t, assenttest.Config{Once: true, RequireCompared: 100})
	a, b, c := oracle.Node("a"), oracle.Node("b"), oracle.Node("c")
	write(1, "x=1", a.Log("7"), b.Log("7"))
	write(1, "x=2", b.Log("07"), c.Log("07"))
	a.Log("7").Lead(1)
	c.Log("07").Lead(1)
	if result := oracle.Result(); *result.Logs != (spec.LogCounts{Certified: 2}) || result.Compared.ByAll != 2 {
		t.Errorf("the result is %+v", result)
	}
	if a.Log("7") != a.Log("").Log("7").Log("7") || a.Log("7").Log("") != a {
		t.Error("a node has two reporters for one log")
	}
}

func TestWhatFailsAmongManyLogs(t *testing.T) {
	for want, tell := range map[string]story{
		"VIOLATION of validity at slot 1 of log h": func(a, _ *assenttest.Reporter) {
			_ = a.Log("h").Report(spec.Fact{Op: spec.Decide, Slot: 1, Value: "x=1"})
		},
		`log "h": absent, and so not compared: "b"`: func(a, b *assenttest.Reporter) { write(1, "x=1", a.Log("h")); b.Log("h") },
		`log "": absent, and so not compared: "b"`:  func(a, _ *assenttest.Reporter) { write(1, "x=1", a) },
		"overlooks one that reported nothing":       func(a, _ *assenttest.Reporter) { a.Log("h") },
		"the limit is 256":                          func(a, _ *assenttest.Reporter) { a.Log(strings.Repeat("h", 257)).Lost() },
		`node "a": log "g": the read of slot 1`:     func(a, _ *assenttest.Reporter) { a.Log("g").Read(1, at(2), at(1)) },
	} {
		mustHold(t, failureOf(t, assenttest.Config{}, func(a, b *assenttest.Reporter) {
			healthy(a.Log("g"), b.Log("g"))
			tell(a, b)
		}), want)
	}
	mustHold(t, failureOf(t, assenttest.Config{}, func(a, _ *assenttest.Reporter) { write(1, "x=1", a.Log("g")) }), `member "b" is absent from every log`)
}

func TestAnOpaqueObservationIsNotJudgedWithTheWrongSize(t *testing.T) {
	set := must(predicate.Parse("same(hash)", "all(n == 2)"))
	mustHold(t, failureOf(t, assenttest.Config{Members: both, Predicates: set}, func(a, _ *assenttest.Reporter) {
		a.Log("g").Observe(set.At(1, predicate.Vars{"hash": []byte{1}}))
	}), `log "g" lacks some members`)
}
