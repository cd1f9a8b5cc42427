package assenttest_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/assenttest"
)

func TestCluster(t *testing.T) {
	oracle := assenttest.New(t, assenttest.Config{}) // judges when the test ends
	a, b := oracle.Node("a"), oracle.Node("b")       // the Raft adapters take these, and make the calls below

	a.Propose([]byte("x=1"))
	a.Decide(assent.Decision{Slot: 1, Value: []byte("x=1")})
	b.Decide(assent.Decision{Slot: 1, Value: []byte("x=1")}) // with "x=2" the test fails, and shows both values
}

func TestTheREADMEShowsThatTest(t *testing.T) {
	shown := regexp.MustCompile("(?s)```go\n(func TestCluster.*?)```").FindSubmatch(must(os.ReadFile("../../README.md")))
	if shown == nil {
		t.Fatal("the README has no TestCluster")
	}
	mustHold(t, string(must(os.ReadFile("readme_test.go"))), string(shown[1]))
}

func TestTheManualShowsHowItFails(t *testing.T) {
	failure := failureOf(t, assenttest.Config{}, func(a, b *assenttest.Reporter) {
		write(1, "x=1", a)
		b.Decide(assent.Decision{Slot: 1, Value: []byte("x=2")})
	})
	failure = strings.ReplaceAll(failure, traceIn(t, failure), "/tmp/assent-TestCluster-1234.jsonl")
	mustHold(t, string(must(os.ReadFile("../../docs/test-oracle.md"))), "```text\n"+failure+"\n```")
}
