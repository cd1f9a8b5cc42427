//go:build chaos

package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
)

// arena is five sidecars under mutual TLS, a proxy between each two, and a
// healthy consensus system that feeds them.
type arena struct {
	*testing.T
	random  *rand.Rand
	cars    []*sidecarProcess
	proxies [][]*proxy
	frozen  map[int]bool

	// mutex guards the log, which holds each slot's events.
	mutex sync.Mutex
	log   []string
	// stopLoad is nil while no load runs. next is each node's place in the log.
	stopLoad func()
	next     []int
}

func newArena(t *testing.T, flags ...string) *arena {
	a := &arena{T: t, random: rand.New(rand.NewPCG(*chaosSeed, 0)), frozen: map[int]bool{}, next: make([]int, 5)}
	a.cars = newSidecars(t, "a b c d e", append(flags, "--validity-from", "0")...)
	authority := testcert.New(t)
	for _, car := range a.cars {
		var row []*proxy
		var roster []string
		for _, other := range a.cars {
			row = append(row, newProxy(t, other.address))
			roster = append(roster, other.id+"="+row[len(row)-1].address)
		}
		certificate, key := authority.Files(car.id, 24*time.Hour)
		car.arguments = append(car.arguments, "--peers", strings.Join(roster, ","), "--tls-cert", certificate, "--tls-key", key, "--tls-ca", authority.File)
		a.proxies = append(a.proxies, row)
	}
	for _, node := range a.random.Perm(len(a.cars)) {
		a.cars[node].start()
	}
	t.Cleanup(a.pause)
	return a
}

// resume starts a client, and a feeder for each node. A value is decided only
// once its proposal is acknowledged, and a feeder repeats whatever is not.
func (a *arena) resume() {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	a.stopLoad = func() { stop(); running.Wait() }
	every := func(step func()) {
		running.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
				step()
			}
		})
	}
	try := func(car *sidecarProcess, events []string) bool {
		attempt, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
		defer cancel()
		code, _ := car.request(attempt, http.MethodPost, "/v1/events", strings.Join(events, ""))
		return code == http.StatusNoContent
	}
	for node, car := range a.cars {
		every(func() {
			if value := fmt.Sprint(rand.Uint64()); try(car, []string{propose(value)}) {
				a.commit(value)
			}
		})
		every(func() {
			a.mutex.Lock()
			events := a.log[a.next[node]:]
			a.mutex.Unlock()
			if try(car, events) {
				a.next[node] += len(events)
			}
		})
	}
}

func (a *arena) commit(value string) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	slot := uint64(len(a.log))
	events := decide(slot, value)
	if slot%50 == 0 {
		events += stateAt(slot, value)
	}
	a.log = append(a.log, events)
}

func stateAt(slot uint64, value string) string {
	return fmt.Sprintf(`{"op":"state","slot":%d,"value":%q}`+"\n", slot, value)
}

func (a *arena) pause() {
	if a.stopLoad != nil {
		a.stopLoad()
	}
	a.stopLoad = nil
}

// reserve takes the next slot out of the log, for the caller to report. The load must be paused.
func (a *arena) reserve() uint64 {
	a.log = append(a.log, "")
	return uint64(len(a.log) - 1)
}

// settle ends the load and every fault, and demands a certificate for the whole log.
func (a *arena) settle() {
	a.Helper()
	a.pause()
	a.partition(0, passing)
	for node := range a.cars {
		a.revive(node)
	}
	a.cars[0].post(propose("end"))
	a.commit("end")
	for node, car := range a.cars {
		car.post(a.log[a.next[node]:]...)
		a.next[node] = len(a.log)
	}
	for _, car := range a.cars {
		car.untilCertified(uint64(len(a.log) - 1))
	}
}

// partition parts the nodes whose bits are set from the others.
func (a *arena) partition(side int, mode int32) {
	for from, row := range a.proxies {
		for to, p := range row {
			if side>>from&1 != side>>to&1 {
				p.mode.Store(mode)
			} else {
				p.mode.Store(passing)
			}
		}
	}
}

func (a *arena) isUp(node int) bool { return a.cars[node].running != nil && !a.frozen[node] }

func (a *arena) freeze(node int) {
	a.cars[node].signal(syscall.SIGSTOP)
	a.frozen[node] = true
}

func (a *arena) kill(node int) {
	a.cars[node].end(syscall.SIGKILL)
	a.frozen[node] = false
}

func (a *arena) revive(node int) {
	if a.frozen[node] {
		a.cars[node].signal(syscall.SIGCONT)
		a.frozen[node] = false
	} else if !a.isUp(node) {
		a.cars[node].start()
	}
}

func (s *sidecarProcess) metric(name string) float64 {
	_, text := s.request(s.t.Context(), http.MethodGet, "/metrics", "")
	sample := regexp.MustCompile(`(?m)^` + name + ` (\S+)$`).FindStringSubmatch(text)
	if sample == nil {
		s.t.Fatalf("%s has no metric %s", s.id, name)
	}
	value, err := strconv.ParseFloat(sample[1], 64)
	check(s.t, err)
	return value
}
