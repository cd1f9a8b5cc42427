package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
)

var benchEvents = flag.Int("events", 600_000, "how many events BenchmarkCheck reads")

// BenchmarkCheck times the whole command, beside merely decoding its input.
func BenchmarkCheck(b *testing.B) {
	for _, valueBytes := range []int{40, 256} {
		path := writeHealthyTrace(b, valueBytes)
		b.Run(fmt.Sprintf("value=%d/program=check", valueBytes), perEvent(func() error {
			if code := run([]string{"check", path}, nil, io.Discard, os.Stderr); code != exitCertified {
				return fmt.Errorf("exit code %d", code)
			}
			return nil
		}))
		b.Run(fmt.Sprintf("value=%d/program=encoding-json", valueBytes), perEvent(func() error { return decodeOnly(path) }))
	}
}

func perEvent(work func() error) func(*testing.B) {
	return func(b *testing.B) {
		for b.Loop() {
			if err := work(); err != nil {
				b.Fatal(err)
			}
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(*benchEvents), "ns/event")
	}
}

// writeHealthyTrace has one proposal and five decisions for each slot.
func writeHealthyTrace(b *testing.B, valueBytes int) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "trace.jsonl"))
	if err != nil {
		b.Fatal(err)
	}
	lines := bufio.NewWriter(file)
	for slot := range *benchEvents / 6 {
		value := fmt.Sprintf("%0*d", valueBytes, slot)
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
