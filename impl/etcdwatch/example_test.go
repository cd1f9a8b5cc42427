package etcdwatch_test

import (
	"context"
	"fmt"
	"log"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/etcdwatch"
)

func ExampleAudit() {
	result, err := etcdwatch.Audit(context.Background(), etcdwatch.Config{
		Client: clientv3.Config{Endpoints: []string{"127.0.0.1:2379", "127.0.0.1:22379", "127.0.0.1:32379"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict, result.Reasons)
	for _, violation := range result.Violations {
		fmt.Println("revision", violation.Slot, violation.Groups, violation.Keys)
	}
}

// Follow for an hour, or until the first violation.
func ExampleFollow() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Hour)
	defer cancel()
	result, err := etcdwatch.Follow(ctx, etcdwatch.Config{
		Client: clientv3.Config{Endpoints: []string{"127.0.0.1:2379", "127.0.0.1:22379", "127.0.0.1:32379"}},
	})
	fmt.Println(result.Verdict, result.Violations, err)
}

// Each member gets a process like this one.
func ExampleSource() {
	source, err := etcdwatch.NewSource(etcdwatch.Config{Client: clientv3.Config{Endpoints: []string{"127.0.0.1:2379"}}})
	if err != nil {
		log.Fatal(err)
	}
	agent, err := assent.Start(assent.Config{
		ID: "a", Peers: map[string]string{"a": "127.0.0.1:7001", "b": "127.0.0.1:7002"}, SkipValidity: true, Health: source.Health,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(source.Run(context.Background(), agent))
	fmt.Println(source.Explain(agent.Status()).Violations)
}

// A monitor goes on after a violation, and can be asked at any time.
func ExampleNewMonitor() {
	monitor, err := etcdwatch.NewMonitor(etcdwatch.Config{Client: clientv3.Config{Endpoints: []string{"127.0.0.1:2379"}}, Cluster: true})
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		for range time.Tick(time.Minute) {
			fmt.Println(monitor.Status().Verdict)
		}
	}()
	fmt.Println(monitor.Run(context.Background()))
}
