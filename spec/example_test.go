package spec_test

import (
	"fmt"

	"github.com/assent-go/assent/spec"
)

// Node b goes from slot 1 straight to slot 3, and so claims that slot 2 is empty.
func ExampleJudge() {
	result := spec.Judge([]spec.Fact{
		{Node: "a", Op: spec.Decide, Slot: 1, Value: "x"},
		{Node: "a", Op: spec.Decide, Slot: 2, Value: "y"},
		{Node: "b", Op: spec.Decide, Slot: 1, Value: "x"},
		{Node: "b", Op: spec.Decide, Slot: 3, Value: "z", Prev: 1, HasPrev: true},
	}, spec.Options{SkipValidity: true})
	first := result.Violations[0]
	fmt.Println(first.Kind, first.Slot, first.Groups, *result.CertifiedThrough)
	// Output: agreement 2 [[a] [b]] 1
}
