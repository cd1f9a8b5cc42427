//go:build bench

package main

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/spec"
)

// useBuiltCommand has "assent" mean the program that users run. The test binary is larger, and its pages count as memory.
func useBuiltCommand(b *testing.B) {
	folder := b.TempDir()
	timed(b, "go", "build", "-ldflags", "-s -w", "-o", folder, ".")
	b.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH"))
}

// BenchmarkSidecar posts every proposal and decision to one sidecar, until its record has turned over twice.
// Its peer is the command check, on the first of the same events.
func BenchmarkSidecar(b *testing.B) {
	useBuiltCommand(b)
	// The larger is about the 1 MiB that the Go and Python clients send when they are busy.
	for _, events := range []int{1000, 3500} {
		b.Run(fmt.Sprint("body=", events), func(b *testing.B) { feedSidecar(b, events/2) })
	}
}

func feedSidecar(b *testing.B, perBody int) {
	const slots = 3 << 20
	checked := 1 << 19 / perBody * perBody
	for b.Loop() {
		car, path := startSidecars(b, "a")[0], filepath.Join(b.TempDir(), "a.jsonl")
		trace, err := os.Create(path)
		check(b, err)
		var posting time.Duration
		var body []byte
		for slot := 1; slot <= slots; slot++ {
			body = fmt.Appendf(body, `{"op":"propose","value":"%0256d"}`+"\n"+`{"op":"decide","slot":%[1]d,"value":"%0256[1]d"}`+"\n", slot)
			if slot%perBody != 0 && slot != slots {
				continue
			}
			if slot <= checked {
				_, err = trace.Write(body)
				check(b, err)
			}
			events, began := string(body), time.Now()
			car.post(events)
			posting, body = posting+time.Since(began), body[:0]
		}
		car.untilCertified(slots)
		check(b, trace.Close())
		seconds, _ := timed(b, "assent", "check", path)
		rate := 2 * slots / posting.Seconds()
		b.ReportMetric(rate, "facts/s")
		b.ReportMetric(rate/(2*float64(checked)/seconds), "sidecar/check")
		b.ReportMetric(car.memory("VmHWM"), "peak-MB")
		b.ReportMetric(car.memory("RssFile"), "program-MB")
	}
	b.ReportMetric(0, "ns/op")
}

// BenchmarkSidecarLogs is the resident memory of three sidecars, ten seconds after 10,000 logs of ten slots have begun, 100 at a time.
func BenchmarkSidecarLogs(b *testing.B) {
	const logs, perBody = 10_000, 100
	useBuiltCommand(b)
	for b.Loop() {
		cars := startSidecars(b, "a b c")
		for first := 0; first < logs; first += perBody {
			for i, car := range cars {
				var body strings.Builder
				for event := range perBody * 10 {
					log, slot := first+event/10, 1+event%10
					if log%len(cars) == i {
						fmt.Fprintf(&body, `{"log":"shard-%d","op":"propose","value":"%d"}`+"\n", log, slot)
					}
					fmt.Fprintf(&body, `{"log":"shard-%d","op":"decide","slot":%d,"value":"%[2]d"}`+"\n", log, slot)
				}
				if code, answer := car.request(b.Context(), http.MethodPost, "/v1/logs", body.String()); code != http.StatusNoContent {
					b.Fatal(answer)
				}
			}
		}
		cars[0].until("all logs", func(status spec.Status) bool { return status.Logs.Certified == logs })
		time.Sleep(10 * time.Second)
		b.ReportMetric(cars[0].memory("VmRSS"), "root-MB")
		b.ReportMetric(cars[1].memory("VmRSS"), "other-MB")
		b.ReportMetric(cars[0].memory("VmHWM"), "peak-MB")
	}
	b.ReportMetric(0, "ns/op")
}
