package circuit_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/leanovate/gopter"
	"github.com/leanovate/gopter/gen"
	"github.com/leanovate/gopter/prop"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
)

var numbers = []int64{0, 1, 2, 3, 4, 5, -1, math.MaxInt64, math.MinInt64}

// cellOf covers one member for each choice, and so none for no choice.
func cellOf(kind circuit.Kind, choices ...int) (cell circuit.Cell) {
	for _, choice := range choices {
		value := digest.XXH3.Sum([]byte{byte(choice)})
		switch kind {
		case circuit.All, circuit.Any, circuit.Count:
			cell = cell.Combine(circuit.OfTruth(kind, choice%2 == 1))
		case circuit.Sum, circuit.Min, circuit.Max:
			cell = cell.Combine(circuit.OfNumber(kind, numbers[choice%len(numbers)]))
		case circuit.Same:
			cell = cell.Combine(circuit.OfValue(kind, digest.Digest{byte(choice / 8)}))
		case circuit.Unique:
			cell = cell.Combine(circuit.OfValue(kind, value))
		case circuit.MultisetEqual:
			cell = cell.Combine(circuit.OfLists([]digest.Digest{value}, []digest.Digest{{byte(choice % 2)}}))
		default:
			panic("no cell is made here for " + kind.String())
		}
	}
	return cell
}

// These are all that the fold theorem asks of an aggregate.
func TestEveryAggregateIsACommutativeMonoid(t *testing.T) {
	parameters := gopter.DefaultTestParametersWithSeed(1)
	parameters.MaxSize, parameters.MinSuccessfulTests = 4, 300
	properties, members := gopter.NewProperties(parameters), gen.SliceOf(gen.IntRange(0, len(numbers)-1))
	for kind := range circuit.MultisetEqual + 1 {
		properties.Property(kind.String(), prop.ForAll(func(x, y, z []int) bool {
			a, b, c := cellOf(kind, x...), cellOf(kind, y...), cellOf(kind, z...)
			return reflect.DeepEqual(a.Combine(b), b.Combine(a)) && reflect.DeepEqual(a.Combine(b).Combine(c), a.Combine(b.Combine(c))) &&
				reflect.DeepEqual(a.Combine(circuit.Cell{}), a) && reflect.DeepEqual(a, cellOf(kind, x...))
		}, members, members, members))
	}
	properties.Property("rows", prop.ForAll(func(x, y, z []int) bool {
		row := func(choices []int) circuit.Row {
			cells := []circuit.Cell{cellOf(circuit.Sum, choices...), cellOf(circuit.Unique, choices...)}
			return circuit.Row{Slot: 1, Cells: append([]circuit.Cell(nil), cells[:min(len(choices), 2)]...), Trouble: []string{"b", "", "", "a"}[len(choices)%4]}
		}
		a, b, c := row(x), row(y), row(z)
		return reflect.DeepEqual(a.Combine(b), b.Combine(a)) && reflect.DeepEqual(a.Combine(b).Combine(c), a.Combine(b.Combine(c))) &&
			reflect.DeepEqual(a.Combine(circuit.Row{Slot: 1}), a)
	}, members, members, members))
	properties.TestingRun(t, gopter.NewFormatedReporter(false, 100, t.Output()))
}

func TestOnlyUniqueGrowsWithTheCluster(t *testing.T) {
	size := func(kind circuit.Kind, members int) int {
		choices := make([]int, members)
		for i := range choices {
			choices[i] = i
		}
		encoder := codec.Encoder(nil)
		(&circuit.Row{Cells: []circuit.Cell{cellOf(kind, choices...)}}).Visit(&encoder)
		return len(encoder.Encoded())
	}
	for kind := range circuit.MultisetEqual + 1 {
		want := 0
		if kind == circuit.Unique {
			want = 16*(250-5) + 1
		}
		if growth := size(kind, 250) - size(kind, 5); growth != want {
			t.Errorf("%v grows by %d bytes", kind, growth)
		}
	}
}

// Witnesses are cut short at every node of the tree, and the result must not depend on its shape.
func TestWitnessesCombineInAnyOrder(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		var parts []circuit.Witnesses
		var inOrder circuit.Witnesses
		for i := range 60 {
			parts = append(parts, circuit.OfNumber(circuit.Min, max(random.Int64N(16), 4)).Witness(fmt.Sprint(i), ""))
			inOrder = inOrder.Combine(parts[i])
		}
		for len(parts) > 1 {
			random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
			parts = append(parts[2:], parts[0].Combine(parts[1]))
		}
		if !reflect.DeepEqual(parts[0], inOrder) || len(inOrder) != circuit.MaxWitnesses {
			t.Fatalf("seed %d: got %v and %v", seed, parts[0], inOrder)
		}
	}
}
