//go:build bench

package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"time"
)

var benchEvents = flag.Int("events", 6_000_000, "how many events BenchmarkCheck reads")

// timed runs a program, and gives its time and its peak of memory in bytes.
func timed(b *testing.B, arguments ...string) (seconds, memory float64) {
	program, began := exec.Command(arguments[0], arguments[1:]...), time.Now()
	if output, err := program.CombinedOutput(); err != nil {
		b.Fatalf("%v: %v\n%s", arguments, err, output)
	}
	if memory = float64(program.ProcessState.SysUsage().(*syscall.Rusage).Maxrss); runtime.GOOS != "darwin" {
		memory *= 1024
	}
	return time.Since(began).Seconds(), memory
}

// BenchmarkCheck times the whole command, beside merely decoding its input, and
// beside itself on a tenth of it.
func BenchmarkCheck(b *testing.B) {
	whole, tenth := writeHealthyTrace(b, *benchEvents), writeHealthyTrace(b, *benchEvents/10)
	b.Run(fmt.Sprint("events=", *benchEvents), func(b *testing.B) {
		for b.Loop() {
			began := time.Now()
			check(b, decodeOnly(whole))
			decoding := time.Since(began).Seconds()
			seconds, memory := timed(b, "assent", "check", whole)
			short, _ := timed(b, "assent", "check", tenth)
			b.ReportMetric(seconds, "check-s")
			b.ReportMetric(decoding/seconds, "json/check")
			b.ReportMetric(seconds/short, "whole/tenth")
			b.ReportMetric(memory/float64(*benchEvents), "peak-B/event")
		}
		b.ReportMetric(0, "ns/op")
	})
}

// BenchmarkOwnFiles times the command on a million decisions in each form, beside the same in Assent's own.
func BenchmarkOwnFiles(b *testing.B) {
	// A format takes the node, the slot, the value and the log.
	write := func(header, format string) string {
		text, path := []byte(header), filepath.Join(b.TempDir(), "trace")
		for i := range 1_000_000 {
			text = fmt.Appendf(text, format+"\n", i%4, i/4, fmt.Sprintf("%032d", i/4), i/100)
		}
		check(b, os.WriteFile(path, text, 0o600))
		return path
	}
	plain := write("", `{"node":%d,"op":"decide","slot":%d,"value":%q,"group":%d}`)
	nested := write("", `{"time":"2026-01-05T10:00:01Z","msg":"applied","node":%d,"entry":{"index":%d},"value":%q,"group":%d}`)
	for name, arguments := range map[string][]string{
		"csv":    {write("node,op,slot,value,group\n", "%d,decide,%d,%s,%d")},
		"nested": {nested, "--field=op=msg", "--op=decide=applied", "--field=slot=entry.index", "--skip-other"},
		"logs":   {plain, "--field=log=group"},
	} {
		b.Run("form="+name, func(b *testing.B) {
			for b.Loop() {
				peer, _ := timed(b, "assent", "check", "--skip=validity", plain)
				seconds, _ := timed(b, append([]string{"assent", "check", "--skip=validity"}, arguments...)...)
				b.ReportMetric(seconds, "check-s")
				b.ReportMetric(seconds/peer, "form/plain")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

// BenchmarkAudit times both commands, in turn, on a healthy cluster of three.
func BenchmarkAudit(b *testing.B) {
	for _, server := range []string{"debian", "current"} {
		c := startEtcd(b, server, 3, nil)
		c.fill(100_000, 10)
		b.Run("server="+server, func(b *testing.B) {
			var audit, hash float64
			for b.Loop() {
				for range 10 {
					seconds, _ := timed(b, "assent", "etcd", "--audit", "--endpoints", c.endpoints())
					peer, _ := timed(b, "etcdctl", "endpoint", "hashkv", "--endpoints", c.endpoints())
					audit, hash = audit+seconds, hash+peer
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(audit/float64(10*b.N), "audit-s")
			b.ReportMetric(audit/hash, "audit/hashkv")
		})
		for _, member := range c.members {
			member.end(syscall.SIGKILL)
		}
	}
}

// writeHealthyTrace has one proposal and five decisions for each slot.
func writeHealthyTrace(b *testing.B, events int) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "trace.jsonl"))
	if err != nil {
		b.Fatal(err)
	}
	lines := bufio.NewWriter(file)
	for slot := range events / 6 {
		value := fmt.Sprintf("%0256d", slot)
		fmt.Fprintf(lines, `{"node":"node-%d","op":"propose","value":"%s"}`+"\n", slot%5, value)
		for node := range 5 {
			fmt.Fprintf(lines, `{"node":"node-%d","op":"decide","slot":%d,"value":"%s"}`+"\n", node, slot, value)
		}
	}
	if err := errors.Join(lines.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	return file.Name()
}

func decodeOnly(path string) error {
	return source{name: path}.read(func(file io.Reader) error {
		var event struct {
			Node  string `json:"node"`
			Op    string `json:"op"`
			Slot  uint64 `json:"slot"`
			Value string `json:"value"`
		}
		lines := bufio.NewScanner(bufio.NewReaderSize(file, 64<<10))
		for lines.Scan() {
			if err := json.Unmarshal(lines.Bytes(), &event); err != nil {
				return err
			}
		}
		return lines.Err()
	})
}
