//go:build bench

package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/assent-go/assent/impl/examples/history"
	"github.com/assent-go/assent/spec"
)

var benchOperations = flag.Int("operations", 1_000_000, "how many operations the longest history of BenchmarkClients has")

// workload is the clients of one register at three nodes. Half their operations are
// writes, and each client calls again as soon as it has its answer.
type workload struct {
	name    string
	clients int
	// valueBytes is 16 unless it is set.
	valueBytes int
	// behind is how many writes a read has missed.
	behind int
	// These are shares of the writes. A retry is acknowledged again, at the next node. A rejected
	// write is never decided, and a resubmitted one is rejected, proposed at the next node and decided.
	retried, rejected, resubmitted float64
	// later is how long after its first ack a write is retried.
	later time.Duration
}

// BenchmarkClients takes the CPU time of the whole command, on histories of several kinds and lengths.
func BenchmarkClients(b *testing.B) {
	for _, w := range []workload{
		{name: "healthy"}, {name: "large", valueBytes: 256}, {name: "stale", behind: 1000},
		{name: "retries", retried: 0.05, later: 100 * time.Millisecond}, {name: "late-retries", retried: 0.05, later: time.Hour},
		{name: "rejects", rejected: 0.2}, {name: "resubmits", resubmitted: 0.2},
	} {
		w.clients = 64
		for _, operations := range []int{*benchOperations / 100, *benchOperations / 10, *benchOperations} {
			b.Run(fmt.Sprintf("history=%s/operations=%d", w.name, operations), func(b *testing.B) {
				path, _ := w.write(b, operations)
				for b.Loop() {
					b.ReportMetric(w.check(b, path).Seconds(), "check-cpu-s")
				}
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}

// BenchmarkPorcupine gives both checkers healthy histories, each twice as long as the last, until porcupine
// times out. It needs a bit for each operation in every state that it visits, which sets the other limit.
func BenchmarkPorcupine(b *testing.B) {
	const limit, longest = 30 * time.Second, 1 << 16
	for _, w := range []workload{{clients: 4}, {clients: 16}, {clients: 64}} {
		for operations, timedOut := 16, false; operations <= longest && !timedOut; operations *= 2 {
			b.Run(fmt.Sprintf("clients=%d/operations=%d", w.clients, operations), func(b *testing.B) {
				path, seen := w.write(b, operations)
				for b.Loop() {
					b.ReportMetric(w.check(b, path).Seconds(), "check-cpu-s")
					runtime.GC()
					began := ownCPU(b)
					switch history.Check(seen, limit) {
					case porcupine.Ok:
						b.ReportMetric((ownCPU(b) - began).Seconds(), "porcupine-cpu-s")
					case porcupine.Unknown:
						timedOut = true
						b.ReportMetric((ownCPU(b) - began).Seconds(), "timed-out-cpu-s")
					case porcupine.Illegal:
						b.Fatal("porcupine condemns a healthy history")
					}
				}
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}

func ownCPU(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// check runs the command, demands the right verdict, and gives its CPU time.
func (w workload) check(b *testing.B, path string) time.Duration {
	program := exec.Command("assent", "check", "--json", path)
	output, err := program.Output()
	var result spec.Result
	if unreadable := json.Unmarshal(output, &result); unreadable != nil {
		b.Fatal(errors.Join(err, unreadable))
	}
	want := spec.Certified
	if w.behind > 0 {
		want = spec.Violated
	}
	if result.Verdict != want {
		b.Fatalf("got %.1000s", output)
	}
	return program.ProcessState.UserTime() + program.ProcessState.SystemTime()
}

// write plays the workload, and gives the file of its events and the history that the clients saw.
func (w workload) write(b *testing.B, operations int) (string, []history.Operation) {
	file, err := os.Create(filepath.Join(b.TempDir(), "clients.jsonl"))
	check(b, err)
	lines := bufio.NewWriter(file)
	p := playing{workload: w, Rand: rand.New(rand.NewPCG(1, 1)), lines: lines, log: []string{""}, now: 1_800_000_000_000_000_000}
	p.play(operations)
	check(b, errors.Join(lines.Flush(), file.Close()))
	return file.Name(), p.seen
}

// playing is a workload under way.
type playing struct {
	workload
	*rand.Rand
	lines io.Writer
	now   int64
	calls int
	// log has the register's value after each slot.
	log  []string
	seen []history.Operation
}

// pending is an operation that has been called. It takes effect at one step, and is answered at another.
type pending struct {
	history.Operation
	node, slot int
	tookEffect bool
}

// play lets any client take the next step, so that operations overlap in every way.
func (p *playing) play(operations int) {
	var open []pending
	for p.calls < operations || len(open) > 0 {
		p.now += 1 + p.Int64N(10_000)
		if len(open) < p.clients && p.calls < operations {
			open = append(open, p.call())
		} else if at := p.IntN(len(open)); p.step(&open[at]) {
			open = append(open[:at], open[at+1:]...)
		}
	}
}

func (p *playing) call() pending {
	o := pending{Operation: history.Operation{Call: p.now, Writes: p.IntN(2) == 0}, node: p.IntN(3)}
	if p.calls++; o.Writes {
		o.Value = fmt.Sprintf("%0*d", cmp.Or(p.valueBytes, 16), p.calls)
		p.report(o.node, `"propose","value":"%s"`, o.Value)
	}
	return o
}

func (p *playing) step(o *pending) (over bool) {
	switch {
	case o.tookEffect:
		p.answer(o)
		return true
	case !o.Writes:
		o.slot = max(len(p.log)-1-p.behind, 0)
		o.Value = p.log[o.slot]
	case p.Float64() < p.rejected:
		p.report(o.node, `"reject","value":"%s"`, o.Value)
		return true
	default:
		p.decide(o)
	}
	o.tookEffect = true
	return false
}

func (p *playing) decide(o *pending) {
	if p.Float64() < p.resubmitted {
		p.report(o.node, `"reject","value":"%s"`, o.Value)
		o.node++
		p.report(o.node, `"propose","value":"%s"`, o.Value)
	}
	o.slot, p.log = len(p.log), append(p.log, o.Value)
	for node := range 3 {
		p.report(node, `"decide","slot":%d,"value":"%s"`, o.slot, o.Value)
	}
}

func (p *playing) answer(o *pending) {
	const ack = `"ack","slot":%d,"value":"%s","start":%d,"end":%d`
	o.Return = p.now
	if p.seen = append(p.seen, o.Operation); !o.Writes {
		p.report(o.node, `"read","slot":%d,"start":%d,"end":%d`, o.slot, o.Call, o.Return)
		return
	}
	if p.report(o.node, ack, o.slot, o.Value, o.Call, o.Return); p.Float64() < p.retried {
		// By itself, this one would be stale.
		p.report(o.node+1, ack, o.slot, o.Value, o.Return+int64(p.later), o.Return+int64(2*p.later))
	}
}

func (p *playing) report(node int, format string, operands ...any) {
	fmt.Fprintf(p.lines, `{"node":"node-%d","op":%s}`+"\n", node%3, fmt.Sprintf(format, operands...))
}
