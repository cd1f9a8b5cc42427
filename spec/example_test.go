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

// Two nodes say that they have won term 7.
func ExampleJudge_leadership() {
	result := spec.Judge([]spec.Fact{{Node: "a", Op: spec.Lead, Slot: 7}, {Node: "b", Op: spec.Lead, Slot: 7}}, spec.Options{})
	first := result.Violations[0]
	fmt.Println(first.Kind, *first.Term, first.Groups)
	// Output: leadership 7 [[a] [b]]
}

// The verdict over many logs is the worst of theirs.
func ExampleCombine() {
	judge := func(atA, atB string) spec.Result {
		facts := []spec.Fact{{Node: "a", Op: spec.Decide, Slot: 1, Value: atA}, {Node: "b", Op: spec.Decide, Slot: 1, Value: atB}}
		return spec.Judge(facts, spec.Options{SkipValidity: true})
	}
	result := spec.Combine(map[string]spec.Result{"users": judge("ann", "ann"), "orders": judge("tea", "jam")})
	fmt.Println(result.Verdict, "in", result.Violations[0].Log, "and", result.Logs.Certified, "certified")
	// Output: violation in orders and 1 certified
}
