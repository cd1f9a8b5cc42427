//go:build chaos

package main

import (
	"flag"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/assent-go/assent/spec"
)

var (
	chaosSeed      = flag.Uint64("seed", 1, "chooses the faults")
	chaosFaults    = flag.Int("faults", 200, "how many faults to inject; a multiple of 5")
	chaosDecisions = flag.Uint64("decisions", 10_000_000, "how many decisions the test of memory runs through")
	chaosRetention = flag.Uint64("retention", 1<<20, "the retention in that test")
)

// fault does one bad thing, and perhaps undoes an earlier one.
func (a *arena) fault(counts map[string]int) {
	if a.random.IntN(2) == 0 {
		a.revive(a.random.IntN(len(a.cars)))
	}
	node := a.random.IntN(len(a.cars))
	a.revive(node)
	kind := []string{"kill -9", "SIGSTOP", "restart", "silent partition", "partition with resets", "one cut link"}[a.random.IntN(6)]
	switch counts[kind]++; kind {
	case "kill -9":
		a.kill(node)
	case "SIGSTOP":
		a.freeze(node)
	case "restart":
		if code := a.cars[node].end(syscall.SIGTERM); code != 0 {
			a.Fatalf("%s stopped with exit code %d", a.cars[node].id, code)
		}
		a.revive(node)
	case "silent partition":
		a.partition(1+a.random.IntN(30), swallowing)
	case "partition with resets":
		a.partition(1+a.random.IntN(30), resetting)
	case "one cut link":
		other := (node + 1 + a.random.IntN(4)) % 5
		a.partition(0, passing)
		a.proxies[node][other].mode.Store(swallowing)
		a.proxies[other][node].mode.Store(swallowing)
	}
	// Most faults land in the middle of the last one's repair. Some outlast the failure detector.
	dwell := time.Duration(a.random.IntN(500)) * time.Millisecond
	if a.random.IntN(10) == 0 {
		dwell += 5 * time.Second
	}
	time.Sleep(dwell)
}

// plant breaks a promise in a settled cluster, and says what must be reported.
func (a *arena) plant(turn int) (kind spec.Kind, slot uint64, groups string) {
	slot = a.reserve()
	tell := func(side []*sidecarProcess, events ...string) {
		for _, car := range side {
			car.post(events...)
		}
	}
	a.cars[0].post(propose("left"))
	a.cars[4].post(propose("right"))
	switch turn % 5 {
	case 0:
		// Each half certifies its own value, and one loses its processes before the heal.
		a.partition(0b00011, swallowing)
		for value, side := range map[string][]*sidecarProcess{"left": a.cars[:2], "right": a.cars[2:]} {
			side[0].until("a view of one half", func(status spec.Status) bool { return len(status.Coverage.Members) == len(side) })
			defer a.partition(0, passing)
			tell(side, decide(slot, value))
			side[0].until("a certificate for one half", func(status spec.Status) bool {
				return status.Verdict == spec.Inconclusive && status.Coverage.Through != nil && *status.Coverage.Through == slot
			})
		}
		a.kill(0)
		a.kill(1)
		a.revive(0)
		a.revive(1)
		return spec.Agreement, slot, "[[a b] [c d e]]"
	case 1:
		a.kill(2)
		a.revive(2)
		tell(a.cars, decide(slot, fmt.Sprint("invented for ", slot)))
		return spec.Validity, slot, "[[a b c d e]]"
	case 2:
		tell(a.cars, decide(slot, "left"))
		a.kill(3)
		a.revive(3)
		tell(a.cars[3:4], decide(slot, "right"))
		return spec.Irrevocability, slot, "[[d]]"
	case 3:
		// It decides, and dies before anyone else has.
		tell(a.cars[:1], decide(slot, "left"))
		a.kill(0)
		tell(a.cars[1:], decide(slot, "right"))
		a.revive(0)
		return spec.Agreement, slot, "[[a] [b c d e]]"
	}
	tell(a.cars[:4], decide(slot, "left"), stateAt(slot, "one"))
	tell(a.cars[4:], decide(slot, "left"), stateAt(slot, "another"))
	return spec.StateDigest, slot, "[[a b c d] [e]]"
}

func (a *arena) goroutines() (counts []int) {
	http.DefaultClient.CloseIdleConnections()
	for _, car := range a.cars {
		counts = append(counts, int(car.metric("go_goroutines")))
	}
	return counts
}

// A violation stays until it is acknowledged, so settle sees any false alarm since the last.
func TestChaosFaults(t *testing.T) {
	a := newArena(t)
	a.settle()
	calm := slices.Max(a.goroutines())
	counts, batches := map[string]int{}, max(5, *chaosFaults/20)
	for turn := range batches {
		a.resume()
		for range *chaosFaults / batches {
			a.fault(counts)
		}
		a.settle()
		kind, slot, groups := a.plant(turn)
		planted := time.Now()
		for _, car := range a.cars {
			car.untilViolation(kind, slot, groups)
		}
		t.Logf("%s at slot %d: at every agent after %v", kind, slot, time.Since(planted).Round(time.Millisecond))
		command(t, exitCertified, "acknowledge", "--api", a.cars[a.random.IntN(5)].api, "--through", fmt.Sprint(slot))
		for _, car := range a.cars {
			car.until("the acknowledgement", func(status spec.Status) bool {
				return len(status.Acknowledged) == turn+1 && status.Acknowledged[turn] == spec.Span{From: slot, Through: slot}
			})
		}
	}
	// These processes all live through the churn, so a leak has time to show.
	for range 30 {
		a.partition(1+a.random.IntN(30), swallowing+a.random.Int32N(2))
		a.kill(4)
		a.revive(4)
	}
	a.settle()
	eventually(t, fmt.Sprint("the goroutines to return to ", calm), func() bool { return slices.Max(a.goroutines()) <= calm })
	t.Logf("%d slots, %d planted violations found, faults: %v; goroutines: %v, at first at most %d", len(a.log), batches, counts, a.goroutines(), calm)
}

// The bound is made of the protocol's timeouts, and not of its speed.
func TestChaosSurvivorsCompareAgain(t *testing.T) {
	a := newArena(t)
	for _, c := range []struct {
		how  string
		lose func(int)
		lost []int
	}{{"killed", a.kill, []int{0}}, {"frozen", a.freeze, []int{0}}, {"frozen", a.freeze, []int{0, 1, 2}}, {"frozen", a.freeze, []int{1, 2, 3, 4}}} {
		a.settle()
		time.Sleep(time.Duration(1000+a.random.IntN(1000)) * time.Millisecond)
		began, slot := time.Now(), a.reserve()
		survivors := slices.Clone(a.cars)
		for _, node := range slices.Backward(c.lost) {
			c.lose(node)
			survivors = slices.Delete(survivors, node, node+1)
		}
		for _, car := range survivors {
			car.post(propose("x"), decide(slot, "x"))
		}
		for _, car := range survivors {
			car.until("a certificate among the survivors", func(status spec.Status) bool {
				return len(status.Coverage.Members) == len(survivors) && status.Coverage.Through != nil && *status.Coverage.Through == slot
			})
		}
		if took := time.Since(began); took > 10*time.Second {
			t.Errorf("with %v %s it took %v", c.lost, c.how, took)
		} else {
			t.Logf("with %v %s: %v", c.lost, c.how, took.Round(time.Millisecond))
		}
	}
}

func diskUse(t *testing.T, dir string) (bytes float64) {
	entries, err := os.ReadDir(dir)
	check(t, err)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			bytes += float64(info.Size())
		}
	}
	return bytes
}

// The record is full after twice the retention. From the fourth tenth on, nothing may grow.
func TestChaosMemoryIsFlat(t *testing.T) {
	a := newArena(t, "--retention", fmt.Sprint(*chaosRetention))
	batch := *chaosRetention / 64
	var peaks [10]struct{ memory, disk float64 }
	for first := uint64(0); first < *chaosDecisions; first += batch {
		var proposals, decisions strings.Builder
		for slot := first; slot < first+batch; slot++ {
			fmt.Fprintf(&proposals, `{"op":"propose","value":"%d"}`+"\n", slot)
			fmt.Fprintf(&decisions, `{"op":"decide","slot":%d,"value":"%d"}`+"\n", slot, slot)
		}
		a.cars[0].post(proposals.String())
		for _, car := range a.cars {
			car.post(decisions.String())
		}
		a.cars[0].untilCertified(first + batch - 1)
		// The first node proposes everything, so it holds the most. The heap's goal follows what is live.
		peak := &peaks[first*10 / *chaosDecisions]
		peak.memory, peak.disk = max(peak.memory, a.cars[0].metric("go_memstats_next_gc_bytes")), max(peak.disk, diskUse(t, a.cars[0].dir))
	}
	for tenth, peak := range peaks {
		t.Logf("tenth %d: heap goal %.0f MB, journal %.0f MB", tenth+1, peak.memory/1e6, peak.disk/1e6)
	}
	t.Logf("resident: %.0f MB at the proposer, %.0f MB elsewhere", a.cars[0].metric("process_resident_memory_bytes")/1e6, a.cars[1].metric("process_resident_memory_bytes")/1e6)
	early, late := max(peaks[3].memory, peaks[4].memory, peaks[5].memory), max(peaks[7].memory, peaks[8].memory, peaks[9].memory)
	if late > 1.1*early+8e6 {
		t.Errorf("the heap grew from %.0f to %.0f MB", early/1e6, late/1e6)
	}
	for _, peak := range peaks {
		if limit := float64(200**chaosRetention + 12<<20); peak.disk > limit {
			t.Errorf("the journal took %.0f MB, and the stated bound is %.0f", peak.disk/1e6, limit/1e6)
		}
	}
}
