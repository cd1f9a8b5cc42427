package predicate_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/predicate"
)

// A bank of one branch, whose transfers must keep the total.
func ExampleNew() {
	type branch struct{ balance int64 }
	total := predicate.Sum("balance", func(b branch) int64 { return b.balance })
	set, err := predicate.New(total.Exactly(100))
	if err != nil {
		log.Fatal(err)
	}
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", Predicates: set})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = agent.Close() }()

	agent.Observe(set.At(1, branch{100}))
	agent.Observe(set.At(2, branch{90}))
	fmt.Println(agent.Wait(context.Background(), 2))
	violation := agent.Status().Violations[0]
	fmt.Printf("%s, but it is %s\n", violation.Predicate, violation.Aggregates[0].Value)
	// Output:
	// violation of predicate at slot 2
	// sum(balance) == 100, but it is 90
}

func ExampleParse() {
	_, err := predicate.Parse(`!any(decision == "commit") || all(vote == "yes")`, "count(leader) <= limit")
	fmt.Println(err)
	// Output:
	// predicate:1:18: limit is one node's variable, so it must be inside an aggregate such as all(...) or count(...)
	//     count(leader) <= limit
	//                      ^
}

type peer struct {
	term, commit, applied, restarts int64
	vote                            string
}

// judge has one node report its variables in rounds 1, 2 and so on, and prints what its agent finds.
func judge(statement predicate.Bool[peer], rounds ...peer) {
	set, err := predicate.New(statement)
	if err != nil {
		log.Fatal(err)
	}
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", Predicates: set})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = agent.Close() }()
	for i, variables := range rounds {
		agent.Observe(set.At(uint64(1+i), variables))
	}
	fmt.Println(agent.Wait(context.Background(), uint64(len(rounds))))
}

func ExampleRising() {
	termRises := predicate.Rising("term", func(p peer) int64 { return p.term })
	judge(termRises, peer{term: 4}, peer{term: 5}, peer{term: 3})
	// Output: violation of predicate at slot 3
}

// A restart may lose the commit index, so only the third round is wrong.
func ExampleRisingWithin() {
	commitRises := predicate.RisingWithin("commit", func(p peer) (int64, int64) { return p.restarts, p.commit })
	judge(commitRises, peer{commit: 90}, peer{restarts: 1, commit: 20}, peer{restarts: 1, commit: 10})
	// Output: violation of predicate at slot 3
}

func ExampleSteady() {
	oneVote := predicate.Steady("vote", func(p peer) (int64, string, bool) { return p.term, p.vote, p.vote != "" })
	judge(oneVote, peer{term: 4, vote: "a"}, peer{term: 5, vote: "b"}, peer{term: 5, vote: "c"})
	// Output: violation of predicate at slot 3
}

// Each node counts its own steps, so a round need not be reported by all.
func ExampleBool_Per() {
	inOrder := predicate.All("applied_is_committed", func(p peer) bool { return p.applied <= p.commit })
	set, err := predicate.New(inOrder.AmongReporters().Per("step"))
	if err != nil {
		log.Fatal(err)
	}
	steps, err := set.Per("step")
	if err != nil {
		log.Fatal(err)
	}
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", Predicates: set})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = agent.Close() }()

	agent.Observe(steps.At(7, peer{commit: 20, applied: 21}))
	for len(agent.Status().Violations) == 0 {
		time.Sleep(time.Millisecond)
	}
	violation := agent.Status().Violations[0]
	fmt.Println(violation.Per, violation.Slot, "breaks", violation.Predicate)
	// Output: step 7 breaks per step, among reporters: all(applied_is_committed)
}
