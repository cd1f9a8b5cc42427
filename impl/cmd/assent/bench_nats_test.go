//go:build bench

package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/assent-go/assent/impl/internal/watch"
)

var benchMessages = flag.Int("nats-messages", 500_000, "how many messages BenchmarkAuditNats reads of each replica")

// BenchmarkAuditNats times the whole command, beside three plain consumers that read one replica each, at once.
func BenchmarkAuditNats(b *testing.B) {
	messages := *benchMessages
	c := startNats(b, "2.15", 3)
	stream := c.create(jetstream.StreamConfig{Name: "ORDERS"})
	c.fill("ORDERS.1", messages, 256)
	c.awaitHealth("ORDERS")
	b.Run(fmt.Sprint("messages=", messages), func(b *testing.B) {
		var audit, plain, peak float64
		for b.Loop() {
			for range 2 {
				consumers := c.consumerOnEach(stream)
				began := time.Now()
				check(b, errors.Join(watch.InParallel(consumers, func(consumer jetstream.Consumer) error { return drain(consumer, messages) })...))
				plain += time.Since(began).Seconds()
				// The consumers have no limit on their rate either.
				seconds, memory := timed(b, append([]string{"assent"}, c.arguments("--audit", "--read-rate", "1000000")...)...)
				audit, peak = audit+seconds, max(peak, memory)
			}
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(audit/float64(2*b.N), "audit-s")
		b.ReportMetric(audit/plain, "audit/consumers")
		b.ReportMetric(peak/1e6, "peak-MB")
	})
}

func (c *natsCluster) consumerOnEach(stream jetstream.Stream) (consumers []jetstream.Consumer) {
	for taken := map[string]bool{}; len(consumers) < len(c.servers); {
		c.retry("a consumer", func(ctx context.Context) error {
			consumer, err := stream.CreateConsumer(ctx, jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy, Replicas: 1, MemoryStorage: true})
			if err == nil && !taken[consumer.CachedInfo().Cluster.Leader] {
				taken[consumer.CachedInfo().Cluster.Leader], consumers = true, append(consumers, consumer)
			}
			return err
		})
	}
	return consumers
}

// drain asks for as many messages at a time as an audit does, and does nothing with them.
func drain(consumer jetstream.Consumer, count int) error {
	messages, err := consumer.Messages(jetstream.PullMaxMessages(4096))
	if err != nil {
		return err
	}
	defer messages.Stop()
	for ; count > 0 && err == nil; count-- {
		_, err = messages.Next()
	}
	return err
}
