package assenttest_test

import (
	"fmt"
	"testing"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/assenttest"
)

// exampleT stands for the t that a test is given.
type exampleT struct{ testing.TB }

func (exampleT) Helper()        {}
func (exampleT) Cleanup(func()) {}

func ExampleNew() {
	oracle := assenttest.New(exampleT{}, assenttest.Config{})
	oracle.Node("a").Propose([]byte("x=1"))
	for _, name := range []string{"a", "b"} {
		oracle.Node(name).Decide(assent.Decision{Slot: 1, Value: []byte("x=1")})
	}
	fmt.Println(oracle.Result().Verdict) // A test need not ask: the clean-up judges.
	// Output: certified
}

func ExampleReporter_Log() {
	oracle := assenttest.New(exampleT{}, assenttest.Config{})
	a, b := oracle.Node("a"), oracle.Node("b")
	a.Log("orders").Lead(3)
	a.Log("users").Lead(3)
	b.Log("users").Lead(3)

	violation := oracle.Result().Violations[0]
	fmt.Println(violation.Kind, violation.Log, violation.Groups)
	// Output: leadership users [[a] [b]]
}
