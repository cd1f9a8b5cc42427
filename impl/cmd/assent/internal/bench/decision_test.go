package bench

import (
	"testing"
	"time"

	"github.com/hashicorp/raft"
	"github.com/hashicorp/raft-wal/metrics"
	"github.com/hashicorp/raft-wal/verifier"
)

// ring is a log store that costs next to nothing, so that only the verifier is measured.
type ring struct {
	raft.LogStore
	entries [4096]*raft.Log
}

func (r *ring) FirstIndex() (uint64, error) { return 1, nil }

func (r *ring) GetLog(index uint64, entry *raft.Log) error {
	*entry = *r.entries[index%uint64(len(r.entries))]
	return nil
}

func (r *ring) StoreLogs(entries []*raft.Log) error {
	for _, entry := range entries {
		r.entries[entry.Index%uint64(len(r.entries))] = entry
	}
	return nil
}

// verify has raft-wal's verifier checksum entries as they are written, and again as it reads them back.
func verify(count int) {
	const span = 2048
	reports := make(chan verifier.VerificationReport)
	store := verifier.NewLogStore(&ring{}, func(entry *raft.Log) (bool, error) { return entry.Index%span == 0, nil },
		func(report verifier.VerificationReport) { reports <- report }, &metrics.NoOpCollector{})
	value, entries := make([]byte, valueBytes), make([]raft.Log, 2*span)
	batch := make([]*raft.Log, 0, 64)
	for index := uint64(1); index <= uint64(count); index++ {
		entry := &entries[index%(2*span)]
		*entry = raft.Log{Index: index, Term: 1, Data: value}
		if batch = append(batch, entry); len(batch) == cap(batch) {
			check(store.StoreLogs(batch))
			batch = batch[:0]
		}
		if index%span == 0 {
			check((<-reports).Err)
		}
	}
	check(store.Close())
}

// BenchmarkDecision is the CPU time of the hook, the record and the rounds, for each
// decision at each of three nodes. Rounds are paced by time, so their share grows
// as the load falls: it is measured flat out, like the peer, and at Raft's own pace.
func BenchmarkDecision(b *testing.B) {
	const nodes, count = 3, 1 << 21
	c := startAgents(b, nodes)
	defer c.close()
	c.flood(2 * count) // until the record is full, and has turned over
	report := func(b *testing.B, work func() (cpu, allocations float64)) {
		var cpu, allocations, peer float64
		for b.Loop() {
			peer, _ = measure(count, func() { verify(count) })
			cpu, allocations = work()
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(cpu, "assent-ns/decision")
		b.ReportMetric(peer, "verifier-ns/entry")
		b.ReportMetric(cpu/peer, "assent/verifier")
		b.ReportMetric(allocations, "allocs/decision")
	}
	b.Run("load=flat-out", func(b *testing.B) {
		report(b, func() (_, _ float64) { return measure(nodes*count, func() { c.flood(count) }) })
	})
	b.Run("load=50k", func(b *testing.B) {
		report(b, func() (_, _ float64) {
			// Waking up to make the load costs something too, which is measured without agents and taken off.
			const duration = 2 * time.Second
			idle, _ := measure(nodes*2*raftPace, func() { (&cluster{value: c.value}).pace(duration) })
			rounds := c.agents[0].Status().Counters.Rounds
			cpu, allocations := measure(nodes*2*raftPace, func() { c.pace(duration) })
			b.ReportMetric(float64(c.agents[0].Status().Counters.Rounds-rounds)/duration.Seconds(), "rounds/s")
			return cpu - idle, allocations
		})
	})
}
