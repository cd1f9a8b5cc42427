//go:build bench

package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/assent-go/assent/spec"
)

// harm is a cluster of three with a store of 500 MB, and a client that writes to it.
type harm struct {
	*etcdCluster
	writer *clientv3.Client
}

func startHarm(b *testing.B, server string) *harm {
	h := &harm{etcdCluster: startEtcd(b, server, 3, nil, "--snapshot-count", "1000", "--bcrypt-cost", "4")}
	// Small values come first in the order of keys, and last in the history.
	for i := range 480 {
		h.put(fmt.Sprint("large/", i), strings.Repeat("x", 1_000_000))
	}
	h.put("secret", "precious")
	h.fill(50_000, 5)
	h.enableAuthentication(map[string]string{"root": "", "reader": ""})
	return h
}

// restartAll lets go of what the filling left in the members' memory, which would hide any growth.
// It makes a new writer, since the old one's token is gone.
func (h *harm) restartAll(meanwhile func()) {
	for _, m := range h.members {
		m.end(syscall.SIGTERM)
	}
	meanwhile()
	for _, m := range h.members {
		h.launch(m, "existing")
	}
	h.retry("a write", func(ctx context.Context) (err error) {
		h.writer, err = clientv3.New(clientv3.Config{
			Endpoints: []string{h.members[0].clientURL}, Username: "root", Password: password, DialTimeout: 5 * time.Second, Logger: zap.NewNop(),
		})
		if err == nil {
			_, err = h.writer.Put(ctx, "written", "")
		}
		return err
	})
}

// latencies is how long each put took, in milliseconds from when it was due, in the order in which they ended.
type latencies []float64

func (l latencies) p99() float64 { return slices.Sorted(slices.Values(l))[len(l)*99/100] }

// usualP99 is the median over windows of 1,000 puts. One slow spell of the disk can set the plain percentile, but not this.
func (l latencies) usualP99() float64 {
	var windows []float64
	for window := range slices.Chunk(l, 1000) {
		windows = append(windows, window.p99())
	}
	slices.Sort(windows)
	return windows[len(windows)/2]
}

// during writes every 5 ms while something runs. It also gives the most by which any member's own memory grew.
func (h *harm) during(run func()) (took latencies, growth float64) {
	ctx, stop := context.WithCancel(h.Context())
	var working sync.WaitGroup
	working.Go(func() {
		var puts sync.WaitGroup
		var mutex sync.Mutex
		for due := time.Now(); ctx.Err() == nil; due = due.Add(5 * time.Millisecond) {
			time.Sleep(time.Until(due))
			puts.Go(func() {
				if _, err := h.writer.Put(h.Context(), "written", "v"); err != nil {
					h.Error(err)
				}
				mutex.Lock()
				defer mutex.Unlock()
				took = append(took, time.Since(due).Seconds()*1000)
			})
		}
		puts.Wait()
	})
	working.Go(func() {
		var before []float64
		for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			for i, m := range h.members {
				// The store's file is mapped into memory too, with or without Assent.
				now := m.memory("RssAnon")
				if len(before) == i {
					before = append(before, now)
				}
				growth = max(growth, now-before[i])
			}
		}
	})
	run()
	stop()
	working.Wait()
	return took, growth
}

// audit gives the peak of the command's memory.
func (h *harm) audit(code int, user string) (megabytes float64) {
	audit := newProcess(h, "assent", "etcd", "--audit", "--endpoints", h.endpoints(), "--user", user+":"+password)
	// A process that has ended has no memory to read.
	for audit.launch(); audit.peakMemory() > 0; time.Sleep(20 * time.Millisecond) {
		megabytes = max(megabytes, audit.peakMemory())
	}
	if got := audit.end(0); got != code {
		h.Errorf("exit code %d, want %d:\n%s", got, code, audit.output.String())
	}
	return megabytes
}

// sidecars starts one for each of the first members, of which the first is the writer's.
func (h *harm) sidecars(count int, user string) (megabytes float64) {
	cars := h.startSidecarsFor(h.members[:count], "--user", user+":"+password)
	for _, car := range cars {
		for began := time.Now(); car.until("a status", func(spec.Status) bool { return true }).Counters.States == 0; time.Sleep(500 * time.Millisecond) {
			if time.Since(began) > 10*time.Minute {
				h.Fatal("gave up waiting for the keys to be read")
			}
		}
	}
	for _, car := range cars {
		megabytes = max(megabytes, car.peakMemory())
		car.end(syscall.SIGKILL)
	}
	return megabytes
}

// BenchmarkHarm measures what reading costs etcd. Each run is compared with the
// 30 s before it, in which the same client wrote with no Assent.
func BenchmarkHarm(b *testing.B) {
	for _, server := range []string{"debian", "current"} {
		b.Run("server="+server, func(b *testing.B) {
			h := startHarm(b, server)
			for _, task := range []struct {
				name  string
				setUp func()
				run   func(user string) float64
			}{
				{"audit", func() {}, func(user string) float64 { return h.audit(exitCertified, user) }},
				{"sidecar", func() {}, func(user string) float64 { return h.sidecars(1, user) }},
				{"all", func() {}, func(user string) float64 { return h.sidecars(3, user) }},
				{"damage", func() { h.damage(h.members[2], "precious", "precioux") }, func(user string) float64 { return h.audit(exitViolation, user) }},
			} {
				for _, user := range []string{"root", "reader"} {
					b.Run(task.name+"/user="+user, func(b *testing.B) {
						h.restartAll(func() {
							if user == "root" {
								task.setUp()
							}
						})
						defer func() { _ = h.writer.Close() }()
						// A member that is still starting would slow these puts, and so flatter Assent.
						time.Sleep(5 * time.Second)
						alone, _ := h.during(func() { time.Sleep(30 * time.Second) })
						var memory, seconds float64
						beside, growth := h.during(func() {
							began := time.Now()
							memory, seconds = task.run(user), time.Since(began).Seconds()
						})
						b.ReportMetric(0, "ns/op")
						b.ReportMetric(seconds, "s")
						b.ReportMetric(memory, "assent-MB")
						b.ReportMetric(growth, "etcd-growth-MB")
						b.ReportMetric(alone.p99(), "p99-alone-ms")
						b.ReportMetric(beside.p99()/alone.p99(), "p99-beside/alone")
						b.ReportMetric(alone.usualP99(), "usual-p99-alone-ms")
						b.ReportMetric(beside.usualP99()/alone.usualP99(), "usual-p99-beside/alone")
					})
				}
			}
		})
	}
}
