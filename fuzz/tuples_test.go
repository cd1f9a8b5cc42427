package main

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/assent-go/assent/impl/core/tree"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/impl/sim/internals"
	"github.com/assent-go/assent/spec"
)

// FuzzTuples turns bytes into a tree and damages it. The distributed checks must
// give the specification's verdict.
func FuzzTuples(f *testing.F) {
	for seed := range uint64(200) {
		f.Add(choicesOf(seed, func(choose sim.Chooser) { damagedTree(choose) }), seed)
	}
	f.Fuzz(func(t *testing.T, data []byte, seed uint64) {
		certify(t, damagedTree(chooser(data)), tree.Options{Seed: seed, AllPoints: seed%2 == 1})
	})
}

// FuzzTupleFile reads any bytes as a file of tuples. What it accepts must read
// the same once written out again, and must get the specification's verdict.
func FuzzTupleFile(f *testing.F) {
	for seed := range uint64(8) {
		for _, form := range forms(lines(f, damagedTree(sim.Seeded(seed)))) {
			f.Add(form)
		}
	}
	f.Add([]byte(`[{"id":1,"members":[1,2],"root":1,"children":[2],"distance":0},` + "\n" + `{"ID":2,"members":["2",1],"root":1,"parent":1,"distance":"1"}]`))
	f.Fuzz(func(t *testing.T, data []byte) {
		tuples, err := internals.NewTupleReader(bytes.NewReader(data), fileName).All()
		if err != nil {
			requirePlace(t, err)
			return
		}
		again, err := internals.NewTupleReader(bytes.NewReader(lines(t, tuples)), fileName).All()
		if diff := cmp.Diff(tuples, again, cmpopts.EquateEmpty()); err != nil || diff != "" {
			t.Fatalf("written out and read again: %v\n%s", err, diff)
		}
		certify(t, tuples, tree.Options{})
	})
}

func certify(t *testing.T, tuples []spec.Tuple, options tree.Options) {
	t.Helper()
	want, got := spec.JudgeTree(tuples), tree.Certify(tuples, options)
	sameKind := func(a, b spec.Violation) bool { return a.Kind == b.Kind }
	if got.Verdict != want.Verdict || !slices.EqualFunc(got.Violations, want.Violations, sameKind) {
		t.Fatalf("got %+v, and the specification says %+v, of\n%s", got, want, lines(t, tuples))
	}
}

func damagedTree(choose sim.Chooser) []spec.Tuple {
	ids := []string{"a", "b", "c", "d", "e", "f", "ab", "bc", "stranger"}
	tuples := make([]spec.Tuple, 1+choose(len(ids)-1))
	for i := range tuples {
		tuples[i] = spec.Tuple{ID: ids[i], Members: slices.Clone(ids[:len(tuples)]), Root: ids[0]}
		if i > 0 {
			parent := &tuples[choose(i)]
			tuples[i].Parent, tuples[i].Distance = new(parent.ID), parent.Distance+1
			parent.Children = append(parent.Children, ids[i])
		}
	}
	for range pick(choose, 0, 1, 1, 1, 2, 3, 8) {
		tuple, id := &tuples[choose(len(tuples))], pick(choose, ids...)
		switch choose(9) {
		case 0:
			tuple.ID = id
		case 1:
			tuple.Root = id
		case 2:
			tuple.Parent = pick(choose, &id, nil)
		case 3:
			tuple.Distance = pick(choose, tuple.Distance+1, tuple.Distance-1, 0, math.MaxInt64, math.MinInt64)
		case 4:
			tuple.Members = damagedList(choose, tuple.Members, id)
		case 5:
			tuple.Children = damagedList(choose, tuple.Children, id)
		case 6:
			tuples = append(tuples, *tuple)
		case 7:
			rename(tuples, tuple.ID, id)
		case 8:
			detach(tuples, tuple)
		}
	}
	return tuples
}

func damagedList(choose sim.Chooser, list []string, id string) []string {
	if choose(2) == 0 {
		return append([]string{id}, list...)
	}
	return slices.DeleteFunc(slices.Clone(list), func(other string) bool { return other == id })
}

// rename changes an ID wherever an edge names it, so that no two neighbours disagree.
func rename(tuples []spec.Tuple, from, to string) {
	renamed := func(id string) string {
		if id == from {
			return to
		}
		return id
	}
	for i := range tuples {
		tuple := &tuples[i]
		tuple.ID, tuple.Root, tuple.Children = renamed(tuple.ID), renamed(tuple.Root), slices.Clone(tuple.Children)
		if tuple.Parent != nil {
			tuple.Parent = new(renamed(*tuple.Parent))
		}
		for j, child := range tuple.Children {
			tuple.Children[j] = renamed(child)
		}
	}
}

// detach makes a node the root of a second tree, which only the count can notice if it is a leaf.
func detach(tuples []spec.Tuple, node *spec.Tuple) {
	node.Parent, node.Root, node.Distance = nil, node.ID, 0
	for i := range tuples {
		tuples[i].Children = slices.DeleteFunc(slices.Clone(tuples[i].Children), func(child string) bool { return child == node.ID })
	}
}

// lines writes one JSON object a line.
func lines[E any](t testing.TB, objects []E) []byte {
	t.Helper()
	var file bytes.Buffer
	for _, object := range objects {
		if err := json.NewEncoder(&file).Encode(object); err != nil {
			t.Fatal(err)
		}
	}
	return file.Bytes()
}
