package events_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/internal/ingest/events"
)

// shapes are the values that traces commonly hold.
var shapes = []struct{ name, value string }{
	{"short", `"value":"set key-000123 = 0123456789abcdef0123456789ab"`},
	{"256-bytes", `"value":"` + strings.Repeat("0123456789abcdef", 16) + `"`},
	{"escaped", `"value":"{\"set\":\"key-000123\",\"to\":\"größe\"}"`},
	{"base64", `"value_b64":"c2V0IGtleS0wMDAxMjMgPSAwMTIzNDU2Nzg5YWJjZGVm"`},
	{"object", `"value":{"set":"key-000123","to":[1,2,3]}`},
}

// endless repeats a trace in which five nodes take turns.
type endless struct {
	trace []byte
	at    int
}

func newEndless(value string) *endless {
	var trace bytes.Buffer
	for i := range 5000 {
		fmt.Fprintf(&trace, `{"node":"node-%d","op":"decide","slot":%d,%s}`+"\n", i%5, 1_000_000+i/5, value)
	}
	return &endless{trace: trace.Bytes()}
}

func (e *endless) Read(into []byte) (int, error) {
	n := copy(into, e.trace[e.at:])
	e.at = (e.at + n) % len(e.trace)
	return n, nil
}

// BenchmarkRead times one line, beside merely decoding it with encoding/json.
func BenchmarkRead(b *testing.B) {
	for _, shape := range shapes {
		b.Run("value="+shape.name+"/reader=events", func(b *testing.B) { readEvents(b, newEndless(shape.value)) })
		b.Run("value="+shape.name+"/reader=encoding-json", func(b *testing.B) {
			if shape.name == "object" {
				readStandard[json.RawMessage](b, newEndless(shape.value))
			} else {
				readStandard[string](b, newEndless(shape.value))
			}
		})
	}
}

func readEvents(b *testing.B, trace io.Reader) {
	b.ReportAllocs()
	reader := events.NewReader(trace, "trace", "")
	for b.Loop() {
		if _, err := reader.Next(); err != nil {
			b.Fatal(err)
		}
	}
}

func readStandard[Value string | json.RawMessage](b *testing.B, trace io.Reader) {
	b.ReportAllocs()
	lines := bufio.NewScanner(trace)
	var event struct {
		Node  string `json:"node"`
		Op    string `json:"op"`
		Slot  uint64 `json:"slot"`
		Value Value  `json:"value"`
		Bytes []byte `json:"value_b64"`
	}
	for b.Loop() {
		lines.Scan()
		if err := json.Unmarshal(lines.Bytes(), &event); err != nil {
			b.Fatal(err)
		}
	}
}

func TestOrdinaryLinesAllocateNothing(t *testing.T) {
	for _, shape := range shapes[:4] {
		reader := events.NewReader(newEndless(shape.value), "trace", "")
		allocations := testing.AllocsPerRun(1, func() {
			for range 2000 {
				if _, err := reader.Next(); err != nil {
					t.Fatal(err)
				}
			}
		})
		// The runtime's own allocations count too, so a few are let pass.
		if allocations > 20 {
			t.Errorf("%s: %v allocations in 2000 lines", shape.name, allocations)
		}
	}
}
