//go:build hunt

package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assenttest"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// A campaign looks for bugs in someone else's system: see docs/hunt.md. It is a canary, and then rounds.

var (
	huntSeed = flag.Uint64("hunt-seed", 1, "the seed of a campaign's first round; each further round takes the next")
	huntFor  = flag.Duration("hunt", 0, "for how long a campaign begins rounds, after its canary")
)

const (
	faultsPerRound = 20
	huntClients    = 12
	// thinkingTime is the longest gap between a client's requests, and requestPatience how long one may take.
	thinkingTime    = 80 * time.Millisecond
	requestPatience = 3 * time.Second
)

// quarry is a running cluster of the system that is hunted in.
type quarry interface {
	// request makes one request of a client, and reports what came of it. No two have the same serial number.
	request(ctx context.Context, random *rand.Rand, serial uint64)
	// faults gives, by name, those that the system claims to survive. Each is over when it returns.
	faults() map[string]func()
	// settle is called when the clients have stopped. It returns once the members have reported all that they hold.
	settle()
}

// tally counts what a campaign has done.
type tally struct {
	acks, reads, rejects atomic.Uint64
	faults               map[string]int
}

func (t *tally) String() string {
	return fmt.Sprintf("%d acks, %d reads, %d rejects, and the faults %v", t.acks.Load(), t.reads.Load(), t.rejects.Load(), t.faults)
}

// round is the life of one cluster. Its seed chooses the settings, the faults and the requests, but not their timing.
type round struct {
	*testing.T
	*rand.Rand
	// canary says to pass off reads that may be stale as linearizable.
	canary bool
	seed   uint64
	oracle *assenttest.Oracle
	tally  *tally
	// servers are those whose output is kept if the round fails.
	servers map[string]*process
	diary   lockedBuffer
}

// witness reports for one member.
type witness struct {
	*assenttest.Reporter
	tally *tally
}

func (r *round) witness(name string) witness { return witness{r.oracle.Node(name), r.tally} }

func (w witness) Ack(slot uint64, value []byte, start, end time.Time) {
	w.tally.acks.Add(1)
	w.Reporter.Ack(slot, value, start, end)
}

func (w witness) Read(slot uint64, start, end time.Time) {
	w.tally.reads.Add(1)
	w.Reporter.Read(slot, start, end)
}

func (w witness) Reject(value []byte) {
	w.tally.rejects.Add(1)
	w.Reporter.Reject(value)
}

// note writes in the round's diary.
func (r *round) note(format string, arguments ...any) {
	fmt.Fprintln(io.MultiWriter(&r.diary, r.Output()), time.Now().UTC().Format("15:04:05.000"), fmt.Sprintf(format, arguments...))
}

// linger lets a fault, or a calm, go on for a tenth of longest or more.
func (r *round) linger(longest time.Duration) {
	time.Sleep(longest/10 + time.Duration(r.Int64N(int64(longest)*9/10)))
}

func campaign(t *testing.T, start func(*round) quarry) {
	t.Parallel()
	if !t.Run("canary", func(t *testing.T) {
		(&round{T: t, canary: true, seed: *huntSeed, tally: &tally{faults: map[string]int{}}}).play(start)
	}) {
		t.Fatal("the canary has failed, so the campaign's silence would mean nothing")
	}
	sum, began, seed := &tally{faults: map[string]int{}}, time.Now(), *huntSeed
	for ; time.Since(began) < *huntFor; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { (&round{T: t, seed: seed, tally: sum}).play(start) })
	}
	if seed > *huntSeed {
		t.Logf("seeds %d to %d took %.1f minutes, with %v", *huntSeed, seed-1, time.Since(began).Minutes(), sum)
	}
}

func (r *round) play(start func(*round) quarry) {
	r.Rand, r.servers = rand.New(rand.NewPCG(r.seed, 0)), map[string]*process{}
	// Clean-ups run in reverse, so this one knows the oracle's verdict.
	r.Cleanup(r.keepEvidence)
	config := assenttest.Config{Once: true, RequireCompared: 50}
	if r.canary {
		config.Expect = spec.Stale
	}
	r.oracle = assenttest.New(r.T, config)
	r.note("%s, with the seed %d", r.Name(), r.seed)
	acks, reads := r.tally.acks.Load(), r.tally.reads.Load()
	hunted := start(r)
	r.underLoad(hunted, func() { r.upset(hunted.faults()) })
	hunted.settle()
	if r.tally.acks.Load() == acks || r.tally.reads.Load() == reads {
		r.Error("the clients were not served")
	}
	r.note("so far %v", r.tally)
}

func (r *round) underLoad(hunted quarry, during func()) {
	var clients sync.WaitGroup
	defer clients.Wait()
	ctx, stop := context.WithCancel(r.Context())
	defer stop()
	var serial atomic.Uint64
	for client := range uint64(huntClients) {
		clients.Go(func() {
			for random := rand.New(rand.NewPCG(r.seed, 1+client)); ctx.Err() == nil; watch.Pause(ctx, time.Duration(random.Int64N(int64(thinkingTime)))) {
				// A client waits only a little for one answer before it asks again. A member that wakes
				// from a pause must find requests that began after the others had gone on without it.
				own := rand.New(rand.NewPCG(random.Uint64(), 0))
				answered, cancel := context.WithTimeout(ctx, requestPatience)
				clients.Go(func() { defer cancel(); hunted.request(answered, own, serial.Add(1)) })
				watch.Pause(answered, 3*thinkingTime)
			}
		})
	}
	during()
}

func (r *round) upset(faults map[string]func()) {
	names := slices.Sorted(maps.Keys(faults))
	for range faultsPerRound {
		r.linger(time.Second)
		name := names[r.IntN(len(names))]
		r.note("%s", name)
		faults[name]()
		r.tally.faults[name]++
		if r.canary && r.oracle.Result().Verdict == spec.Violated {
			return
		}
	}
}

// keepEvidence adds to the trace that the oracle saves.
func (r *round) keepEvidence() {
	if !r.Failed() {
		return
	}
	keep := func(name string, text *lockedBuffer) {
		check(r, os.WriteFile(filepath.Join(r.ArtifactDir(), name+".log"), []byte(text.String()), 0o600))
	}
	keep("diary", &r.diary)
	for name, server := range r.servers {
		keep(name, &server.output)
	}
}
