package offline_test

import (
	"strconv"
	"testing"

	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/spec"
)

func TestTheLimitOnLogs(t *testing.T) {
	logs, _ := offline.NewLogs(offline.Options{})
	for i := range spec.MaxLogs + 1 {
		if err := logs.Add(&events.Event{Node: "a", Op: spec.Lost, Log: strconv.Itoa(i)}); (err != nil) != (i == spec.MaxLogs) {
			t.Fatalf("log %d: %v", i, err)
		}
	}
}

func BenchmarkTenThousandLogs(b *testing.B) {
	for b.Loop() {
		logs, _ := offline.NewLogs(offline.Options{})
		for i := range 90_000 {
			event := events.Event{Node: "abc"[i%3:][:1], Op: spec.Decide, Slot: uint64(i / 3 % 3), Internal: true, Log: strconv.Itoa(i / 9)}
			if err := logs.Add(&event); err != nil {
				b.Fatal(err)
			}
		}
		if result, err := logs.Finish(); err != nil || result.Logs.Certified != 10_000 {
			b.Fatal(result, err)
		}
	}
}
