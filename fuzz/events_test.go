package main

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/assent-go/assent/impl/sim/internals"
	"github.com/assent-go/assent/spec"
)

const (
	fileName = "input"
	// maxEvents keeps a small, well compressed input from taking long.
	maxEvents = 1000
)

// event is an event in the plainest form that the reader takes.
type event struct {
	Node     string          `json:"node"`
	Op       spec.Op         `json:"op"`
	Slot     uint64          `json:"slot"`
	Prev     *uint64         `json:"prev,omitempty"`
	Internal bool            `json:"internal"`
	Bytes    *[]byte         `json:"value_b64,omitempty"`
	JSON     json.RawMessage `json:"value,omitempty"`
	Vars     json.RawMessage `json:"vars,omitempty"`
	Term     uint64          `json:"term"`
	Start    *int64          `json:"start"`
	End      *int64          `json:"end"`
}

// FuzzEvents reads any bytes as a request, as a file, and as a log in other words. It must give the same events
// however the bytes arrive, and again once they are written out in plain form.
func FuzzEvents(f *testing.F) {
	cases, err := filepath.Glob("../spec/testdata/cases/*.jsonl")
	if err != nil || len(cases) == 0 {
		f.Fatalf("no cases were found: %v", err)
	}
	for _, path := range cases {
		file, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(file)
	}
	for _, form := range forms([]byte(`{"node":7,"OP":"Decide","slot":"0x10","prev":3.0,"value":{"b":[1e0,null],"a":"\u00e9"}}
{"op":"propose","value_b64":"-_8"}
{"op":"observe","slot":18446744073709551615,"vars":{"term":2,"role":"<leader>"}}
{"node":"b","op":"state","slot":1,"value":"\ud83d\ude00","other":[{}]}
{"op":"lost"}
{"node":"b","op":"resume","slot":500,"prev":600,"value":"unused"}
{"op":"read","slot":2,"start":"2026-01-01 00:00:00.5+01:00","end":1767225600000000001}
`)) {
		f.Add(form)
	}
	for _, refused := range []string{
		`{"op":"decide","slot":3,"prev":3,"value":"x"}`, `{"node":"","op":"lost"}`, `{"op":"observe","slot":1,"vars":[]}`,
		`{"op":"propose","value":"\ud83d"}`, `{"op":"lost","OP":"lost"}`, `{"op":"state","slot":1e30,"value":0}`, `{"op":"resume"}`,
		`{"op":"read","slot":1,"start":2,"end":1}`, `{"op":"lead","term":1,"term":1}`,
	} {
		f.Add([]byte(refused + "\n"))
	}
	for _, own := range []string{
		"sep=;\r\nNode;Op;Slot;Value;Internal;Vars\r\na;decide;1.0;\"y;\n\"\"1\";TRUE;\r\n;;;\r\nb;observe;0x2;;;\"{\"\"n\"\":1}\"\r\n",
		"\tid\tmsg\tentry.index\tentry\tup\n0\ta\tapplied\t4\tx\t\n1\tb\t7\t4\t\tFALSE\n",
		"\"node\", op, slot, value\na, decide, 1, \" x\"\n", "Details;;Values\nnode;slot;value\n", "{\"events\":[]}\n",
		`[INFO] started
{"msg":"applied","id":"a","entry":{"index":4,"term":1}}
{"msg":"slow","id":"b","id":
{"msg":7,"id":"b","entry.index":"0x4","up":[true]}
12:00 {"msg":"applied"}
`, "{:process 0, :type :invoke, :f :read, :value nil}\n",
	} {
		for _, form := range forms([]byte(own)) {
			f.Add(form)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, open := range []opener{asRequest, asFile(t, nil, nil), asFile(t,
			[]string{"op=msg", "node=id", "slot=entry.index", "value=entry", "vars.up=up"}, []string{"decide=applied", "observe=7"})} {
			checkEvents(t, open, data)
		}
	})
}

// opener is one way to read bytes as events.
type opener func(io.Reader) *internals.EventReader

func asRequest(source io.Reader) *internals.EventReader {
	return internals.NewEventReader(source, fileName, "default")
}

func asFile(t *testing.T, fields, ops []string) opener {
	mapping, err := internals.ParseMapping(fields, ops, ops != nil)
	if err != nil {
		t.Fatal(err)
	}
	return func(source io.Reader) *internals.EventReader {
		return internals.NewFileReader(source, fileName, "default", mapping)
	}
}

func checkEvents(t *testing.T, open opener, data []byte) {
	reader := open(bytes.NewReader(data))
	events, err := readEvents(reader)
	if err != nil {
		requirePlace(t, err)
		_ = reader.Advice() // It may say anything, but must not panic.
	}
	for _, e := range events {
		if e.Node == "" || e.Prev != nil && *e.Prev >= e.Slot || (e.Op == spec.Observe) != json.Valid(e.Vars) {
			t.Fatalf("this event was accepted: %+v", e)
		}
		if timed := e.Start != nil && e.End != nil; timed && *e.End < *e.Start || !timed && e.Op == spec.Read {
			t.Fatalf("these times were accepted: %+v", e)
		}
		if e.Op == spec.Resume && (e.Prev != nil || e.Internal || e.JSON != nil || len(*e.Bytes) > 0) {
			t.Fatalf("a resume event claims more than its slot: %+v", e)
		}
	}
	slowly, slowErr := readEvents(open(iotest.OneByteReader(bytes.NewReader(data))))
	if diff := cmp.Diff(events, slowly); (err == nil) != (slowErr == nil) || err == nil && diff != "" {
		t.Fatalf("all at once: %v\na byte at a time: %v\n%s", err, slowErr, diff)
	}
	again, err := readEvents(asRequest(bytes.NewReader(lines(t, events))))
	if diff := cmp.Diff(events, again, cmpopts.EquateEmpty()); err != nil || diff != "" {
		t.Fatalf("written out and read again: %v\n%s", err, diff)
	}
}

// readEvents returns the events before the first error too.
func readEvents(reader *internals.EventReader) (events []event, _ error) {
	for len(events) < maxEvents {
		read, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return events, err
		}
		e := event{Node: read.Node, Op: read.Op, Slot: read.Slot, Internal: read.Internal, Vars: bytes.Clone(read.Vars)}
		if written, isJSON := internals.Written(read.Value); isJSON {
			e.JSON = bytes.Clone(written)
		} else {
			e.Bytes = new(append([]byte{}, written...))
		}
		if e.Term = read.Slot; read.HasStart {
			e.Start = new(read.Start)
		}
		if read.HasEnd {
			e.End = new(read.End)
		}
		if read.HasPrev {
			e.Prev = new(read.Prev)
		}
		events = append(events, e)
	}
	return events, nil
}

// requirePlace fails unless an error says where the fault is.
func requirePlace(t *testing.T, err error) {
	t.Helper()
	if fault, placed := errors.AsType[*internals.InputError](err); !placed || fault.File != fileName || fault.Line < 1 {
		t.Fatalf("this error names no file and line: %v", err)
	}
}

// forms gives a file of lines as it is, cut short, as an array, in UTF-16 and compressed.
func forms(file []byte) [][]byte {
	array := append(append([]byte("["), bytes.ReplaceAll(bytes.TrimSpace(file), []byte("\n"), []byte(",\r\n"))...), ']')
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + string(file))) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	var compressed bytes.Buffer
	writer := gzip.NewWriter(&compressed)
	// Writing to a buffer cannot fail.
	_, _ = writer.Write(file)
	_ = writer.Close()
	return [][]byte{file, file[:len(file)-5], array, wide, compressed.Bytes()}
}
