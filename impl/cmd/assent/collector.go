package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// By default Go lets the heap double between collections. Most of a sidecar's heap is records,
// which hold no pointers and so cost a collection nothing. Doubling those only wastes memory.
const (
	// leastGarbage is how many bytes may always gather.
	leastGarbage = 4 << 20
	tuneEvery    = 250 * time.Millisecond
	// After allocating a burst of bytes, and then less than a trickle in each of so many looks, the process is at rest.
	burst, trickle, calmLooks = 32 << 20, 256 << 10, 12
)

// garbagePercent lets a third as much garbage gather as a collection has to read.
func garbagePercent(live, scanned uint64) int {
	return int(min(100, 1+100*max(scanned/3, leastGarbage)/max(live, 1)))
}

// tuneCollector paces the collector until ctx ends, and gives memory back when work has stopped. GOGC turns it off.
func tuneCollector(ctx context.Context) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	var last, released uint64
	ticker := time.NewTicker(tuneEvery)
	defer ticker.Stop()
	for percent, calm := 100, 0; os.Getenv("GOGC") == ""; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		metrics.Read(samples)
		if next := garbagePercent(samples[0].Value.Uint64(), samples[1].Value.Uint64()); next != percent {
			percent = next
			debug.SetGCPercent(percent)
		}
		allocated := samples[2].Value.Uint64()
		if calm++; allocated-last > trickle {
			calm = 0
		}
		if last = allocated; calm >= calmLooks && allocated-released > burst {
			released = allocated
			debug.FreeOSMemory()
		}
	}
}
