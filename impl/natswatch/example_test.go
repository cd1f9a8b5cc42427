package natswatch_test

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/assent-go/assent/impl/natswatch"
)

func ExampleAudit() {
	result, err := natswatch.Audit(context.Background(), natswatch.Config{
		Connect: func() (natswatch.Connection, error) {
			conn, err := nats.Connect("nats://n1.example:4222", nats.UserCredentials("assent.creds"))
			return natswatch.Connection{Conn: conn}, err
		},
		Streams: []string{"ORDERS", "KV_*"},
	})
	if err != nil {
		panic(err)
	}
	fmt.Println(result.Verdict)
	for _, violation := range result.Violations {
		fmt.Println(violation.Log, violation.Slot, violation.Groups)
	}
}

// Follow every replicated stream, until one of them diverges.
func ExampleNewMonitor() {
	monitor, err := natswatch.NewMonitor(natswatch.Config{
		Connect: func() (natswatch.Connection, error) {
			conn, err := nats.Connect("nats://n1.example:4222")
			return natswatch.Connection{Conn: conn}, err
		},
	})
	if err != nil {
		panic(err)
	}
	result, err := monitor.Follow(context.Background())
	fmt.Println(result.Verdict, result.Violations, err)
}
