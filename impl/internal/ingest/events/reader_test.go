package events_test

import (
	"errors"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/spec"
)

func readOne(line string) (*events.Event, error) {
	return events.NewReader(strings.NewReader(line+"\n"), "f", "home").Next()
}

func readFacts(text string) (facts []spec.Fact, _ error) {
	reader := events.NewReader(strings.NewReader(text), "f", "home")
	for {
		event, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return facts, reader.CutShort()
		}
		if err != nil {
			return facts, err
		}
		facts = append(facts, event.Fact())
	}
}

func TestFields(t *testing.T) {
	x := []byte("x")
	for line, want := range map[string]events.Event{
		`{"node":"a","op":"propose","value":"x"}`:                   {Node: "a", Op: spec.Propose, Value: x},
		`{"NODE":"A","Op":"DECIDE","Slot":7,"VALUE_B64":"eA=="}`:    {Node: "A", Op: spec.Decide, Slot: 7, Value: x},
		`{"op":"decide","slot":9,"prev":0,"value":"x"}`:             {Node: "home", Op: spec.Decide, Slot: 9, HasPrev: true, Value: x},
		`{"op":"decide","slot":9,"prev":"0x7","value":"x"}`:         {Node: "home", Op: spec.Decide, Slot: 9, Prev: 7, HasPrev: true, Value: x},
		`{"op":"decide","slot":0,"internal":true,"value":""}`:       {Node: "home", Op: spec.Decide, Internal: true, Value: []byte{}},
		`{"op":"decide","slot":0,"internal":false,"value":"x"}`:     {Node: "home", Op: spec.Decide, Value: x},
		`{"op":"state","slot":3,"prev":9,"internal":1,"value":"x"}`: {Node: "home", Op: spec.State, Slot: 3, Value: x},
		`{"op":"propose","slot":0,"prev":0,"value":"x","term":[2]}`: {Node: "home", Op: spec.Propose, Value: x},
		`{"op":"observe","slot":3,"vars":{"b": 1.0, "A":true}}`:     {Node: "home", Op: spec.Observe, Slot: 3, Vars: []byte(`{"A":true,"b":1.0}`)},
		`{"node":"a","op":"resume","slot":500}`:                     {Node: "a", Op: spec.Resume, Slot: 500},
		`{"op":"Resume","slot":0,"prev":9,"value":"x"}`:             {Node: "home", Op: spec.Resume},
		`{"node":7,"op":"lost"}`:                                    {Node: "7", Op: spec.Lost},
		`{"node":7.0,"op":"lost"}`:                                  {Node: "7", Op: spec.Lost},
		`{"node":-1,"op":"lost"}`:                                   {Node: "-1", Op: spec.Lost},
		`{"node":36893488147419103233,"op":"lost"}`:                 {Node: "36893488147419103233", Op: spec.Lost},
		`{"node":"\u00e9","op":"l\u006fst"}`:                        {Node: "é", Op: spec.Lost},

		`{"op":"lead","term":"0xb","slot":3}`:          {Node: "home", Op: spec.Lead, Slot: 11},
		`{"op":"reject","value":"x","start":"never"}`:  {Node: "home", Op: spec.Reject, Value: x},
		`{"op":"ack","slot":7,"value":"x","end":null}`: {Node: "home", Op: spec.Ack, Slot: 7, Value: x},
		`{"op":"ack","slot":7,"value":"x","end":0}`:    {Node: "home", Op: spec.Ack, Slot: 7, Value: x, HasEnd: true},
		`{"op":"read","slot":7,"start":-1,"end":"5"}`:  {Node: "home", Op: spec.Read, Slot: 7, Start: -1, End: 5, HasStart: true, HasEnd: true},

		// These keys were free before there were such events, and on the others they still are.
		`{"op":"lost","term":1,"Term":2,"start":[],"start":{},"end":"\ud800"}`: {Node: "home", Op: spec.Lost},

		`{"node":null,"op":"decide","slot":1,"prev":null,"internal":null,"value":"x","value_b64":null}`: {
			Node: "home", Op: spec.Decide, Slot: 1, Value: x,
		},
	} {
		got, err := readOne(line)
		if err != nil {
			t.Errorf("%s: %v", line, err)
		} else if diff := cmp.Diff(&want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", line, diff)
		}
	}
}

func TestSlots(t *testing.T) {
	line := func(slot string) string { return `{"op":"decide","value":"x","slot":` + slot + "}" }
	for slot, want := range map[string]uint64{
		`0`: 0, `7.0`: 7, `"7"`: 7, `"010"`: 10, `"0x100000001"`: 1<<32 + 1, `"0XfF"`: 255,
		`9007199254740993`: 1<<53 + 1, `9999999999999999999`: 9999999999999999999,
		`18446744073709551615`: math.MaxUint64, `"18446744073709551615"`: math.MaxUint64, `"0xffffffffffffffff"`: math.MaxUint64,
	} {
		if got, err := readOne(line(slot)); err != nil || got.Slot != want {
			t.Errorf("%s: got %+v, %v; want %d", slot, got, err, want)
		}
	}
	for _, slot := range []string{
		`-1`, `1.5`, `1e3`, `1.0e3`, `1.0E0`, `9007199254740992.0`, `18446744073709551616`, `36893488147419103233`, `null`, `true`, `[1]`,
		`"18446744073709551616"`, `"0x10000000000000000"`, `""`, `"0x"`, `"-1"`, `"+1"`, `"1_000"`, `"1,000"`, `"0b1"`, `"ff"`, `"1.0"`,
	} {
		want := `f:1: "slot" must be a whole number from 0 to 2^64-1, in decimal digits or as a 0x string, not ` + slot
		if got, err := readOne(line(slot)); err == nil || err.Error() != want {
			t.Errorf("%s: got %+v, %v", slot, got, err)
		}
	}
}

func TestTimes(t *testing.T) {
	line := func(start string) string { return `{"op":"ack","slot":1,"value":"x","start":` + start + "}" }
	for start, want := range map[string]int64{
		`0`: 0, `7.0`: 7, `1767225600000000001`: 1767225600000000001, `"1767225600000000001"`: 1767225600000000001, `9223372036854775807`: math.MaxInt64,
		`"2026-01-01T00:00:00.000000001Z"`: 1767225600000000001, `"2026-01-01T01:00:00+01:00"`: 1767225600e9,
		`"2026-01-01 00:00:00.5z"`: 17672256005e8, `"2026-01-01t00\u003a00\u003a00Z"`: 1767225600e9, `"1969-12-31T23:59:59Z"`: -1e9,
		`"2026-01-01T05:30:00.500+0530"`: 17672256005e8, `"2025-12-31 19:00:00-05"`: 1767225600e9,
	} {
		if got, err := readOne(line(start)); err != nil || got.Start != want || !got.HasStart {
			t.Errorf("%s: got %+v, %v; want %d", start, got, err, want)
		}
	}
	// Seconds with a fraction, or a float that was rounded, would put operations in the wrong order.
	for _, start := range []string{
		`1767225600.25`, `1.7672256e18`, `1767225600000000001.0`, `9223372036854775808`, `-9223372036854775808`, `true`, `""`,
		`"2026-01-01T00:00:00"`, `"2026-01-01"`, `"0001-01-01T00:00:00Z"`, `"2262-06-01T00:00:00Z"`, `"12:00"`,
	} {
		if got, err := readOne(line(start)); err == nil || !strings.Contains(err.Error(), `"start" must be integer nanoseconds, or an RFC 3339 time`) {
			t.Errorf("%s: got %+v, %v", start, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	const (
		propose   = `{"op":"propose",`
		surrogate = `"value" is not valid text: a \u escape is half of a surrogate pair`
		notUTF8   = `"value" is not valid text: it has bytes that are not UTF-8 or UTF-16; save the file as UTF-8`
		useBase64 = ` (binary values belong in "value_b64")`
		notAnID   = `"node" must be an integer or a string that is not empty, not `
	)
	for line, want := range map[string]string{
		`{}`:                                  `"op" is missing`,
		`{"op":"commit"}`:                     `"op" must be propose, decide, state, observe, lost, resume, lead, ack, read or reject, not "commit"`,
		`{"op":1}`:                            `"op" must be propose, decide, state, observe, lost, resume, lead, ack, read or reject, not 1`,
		`{"op":"lost","node":""}`:             notAnID + `""`,
		`{"op":"lost","node":1.5}`:            notAnID + `1.5`,
		`{"op":"lost","node":["a"]}`:          notAnID + `["a"]`,
		`{"op":"lost","node":"\udc00"}`:       `"node" is not valid text: a \u escape is half of a surrogate pair`,
		`{"op":"decide","value":"x"}`:         `"slot" is missing`,
		`{"op":"state","value":"x"}`:          `"slot" is missing`,
		`{"op":"resume"}`:                     `"slot" is missing`,
		`{"op":"decide","slot":1}`:            `"value" or "value_b64" is missing`,
		`{"op":"state","slot":1}`:             `"value" or "value_b64" is missing`,
		`{"op":"observe","slot":1}`:           `"vars" is missing`,
		`{"op":"observe","slot":1,"vars":[]}`: `"vars" must be an object, not []`,

		`{"op":"decide","slot":4,"prev":4,"value":"x"}`:           `"prev" must be less than "slot" (4), not 4`,
		`{"op":"decide","slot":4,"prev":"5","value":"x"}`:         `"prev" must be less than "slot" (4), not "5"`,
		`{"op":"decide","slot":4,"internal":"false","value":"x"}`: `"internal" must be true or false, not "false"`,

		`{"op":"lead","slot":1}`:                           `"term" is missing`,
		`{"op":"lead","term":1,"term":2}`:                  `"term" is given twice`,
		`{"op":"reject"}`:                                  `"value" or "value_b64" is missing`,
		`{"op":"ack","slot":1}`:                            `"value" or "value_b64" is missing`,
		`{"op":"read","slot":1,"start":5}`:                 `"end" is missing`,
		`{"op":"read","slot":1,"start":5,"end":4}`:         `"end" must be no earlier than "start" (5), not 4`,
		`{"op":"read","slot":1,"start":5,"end":6,"END":7}`: `"end" is given twice`,

		propose + `"value_b64":null}`:               `"value" or "value_b64" is missing`,
		propose + `"value":"x","value_b64":"eA=="}`: `"value" and "value_b64" are both given: keep one`,
		propose + `"value":"x","Value":"y"}`:        `"value" is given twice`,
		propose + `"value":[{"a":1,"\u0061":2}]}`:   `"value" has the key "a" twice`,
		propose + `"value_b64":"e!"}`:               `"value_b64" must be a string in base64, not "e!"`,
		propose + `"value_b64":"eB=="}`:             `"value_b64" must be a string in base64, not "eB=="`,
		propose + `"value_b64":1234}`:               `"value_b64" must be a string in base64, not 1234`,
		propose + `"value":"\ud800"}`:               surrogate + useBase64,
		propose + `"value":"\ude00\ud83d"}`:         surrogate + useBase64,
		propose + `"value":{"\ud800":1}}`:           surrogate,
		propose + "\"value\":\"\xff\"}":             notUTF8 + useBase64,
		propose + "\"value\":\"\xed\xa0\x80\"}":     notUTF8 + useBase64,
		propose + "\"value\":[\"\xc0\x80\"]}":       notUTF8,
	} {
		_, err := readOne("\n" + line)
		fault, isFault := errors.AsType[*input.Error](err)
		if !isFault || fault.File != "f" || fault.Line != 2 || fault.Cause.Error() != want {
			t.Errorf("%s:\n got %v\nwant f:2: %s", line, err, want)
		}
	}
}

func TestDefaultNode(t *testing.T) {
	for path, want := range map[string]string{
		"a.jsonl": "a", "logs/a.jsonl.gz": "a", "A.JSON.GZ": "A", "a.gz": "a", "a": "a", "v1.2/a": "a",
		"10.0.0.1.jsonl": "10.0.0.1", "db1.example.log.gz": "db1.example", ".jsonl": "",
	} {
		if got := events.DefaultNode(path); got != want {
			t.Errorf("%s: got %q, want %q", path, got, want)
		}
	}
}
