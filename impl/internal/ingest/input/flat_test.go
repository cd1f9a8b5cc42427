package input

import (
	"bytes"
	"encoding/json"
	"fmt"
	"testing"
)

var flatLines = []string{
	`{"node":"a","op":"decide","slot":7,"value":"0123456789abcdefghij"}`,
	` { "Node" : 10 , "OP":"x\n\"\u00e9é\\", "other":null,"slot":0, "v":true,"value":false }`,
	`{"nodf":-10.05,"node":"","value":"\ud83d\ude00"}`,
}

// split gives what a splitter made of each field: its place, and its text or error.
func split(text []byte, splitter func(*Reader) bool) (fields string, accepted bool) {
	r := NewReader(nil, "f")
	r.current.text = text
	for _, key := range []string{"node", "op", "slot", "value"} {
		r.Field(key)
	}
	if !splitter(r) {
		return "", false
	}
	for _, field := range r.fields {
		value, err := field.Text()
		fields += fmt.Sprintf("%d-%d %q %v; ", field.start, field.end, value, err)
	}
	return fields, true
}

// compareSplitters reports whether the scanner took the text.
func compareSplitters(t *testing.T, text []byte) bool {
	t.Helper()
	fast, tookFast := split(text, func(r *Reader) bool { return r.splitFlat(text) })
	general, tookGeneral := split(text, func(r *Reader) bool {
		_, err := r.splitAny(text)
		return err == nil
	})
	if tookFast && (!tookGeneral || fast != general) {
		t.Fatalf("%q:\nscanner %s\nlibrary %s (accepted: %t)", text, fast, general, tookGeneral)
	}
	if tookGeneral && !json.Valid(text) {
		t.Fatalf("%q is accepted, but is not JSON", text)
	}
	return tookFast
}

// edits holds each byte that means something to the scanner, and its neighbours.
const edits = "\x00\x08\t\n\x0b\r\x1f !\"#+,-./019:@AEFG[\\]`abefgnrtu{}\x7f\x80\xa2\xc3\xdc\xff"

// Every line that is one of these edits away from a flat one.
func TestScannerAgreesWithLibrary(t *testing.T) {
	for _, line := range flatLines {
		text := []byte(line)
		if !compareSplitters(t, text) {
			t.Fatalf("the scanner gave up on %s", line)
		}
		for at := range text {
			compareSplitters(t, text[:at])
			compareSplitters(t, bytes.Join([][]byte{text[:at], text[at+1:]}, nil))
			for _, c := range []byte(edits) {
				compareSplitters(t, bytes.Join([][]byte{text[:at], text[at:]}, []byte{c}))
				compareSplitters(t, bytes.Join([][]byte{text[:at], text[at+1:]}, []byte{c}))
			}
		}
	}
}

func TestSkipPlainStopsAtTheRightBytes(t *testing.T) {
	for c := range 256 {
		for at := range 19 {
			text := bytes.Repeat([]byte{'x'}, 19)
			text[at] = byte(c)
			want := at
			if ' ' <= c && c < 0x80 && c != '"' && c != '\\' {
				want = len(text)
			}
			if got := skipPlain(text, 0); got != want {
				t.Fatalf("%q: stopped at %d, want %d", text, got, want)
			}
		}
	}
}

func FuzzScannerAgreesWithLibrary(f *testing.F) {
	for _, line := range flatLines {
		f.Add([]byte(line))
	}
	f.Fuzz(func(t *testing.T, text []byte) { compareSplitters(t, text) })
}
