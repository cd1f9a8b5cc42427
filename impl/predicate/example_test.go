package predicate_test

import (
	"context"
	"fmt"
	"log"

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
