package input_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/internal/ingest/input"
)

// outcome is all that reading a file gives. Each object shows as "line:text of k".
type outcome struct {
	Objects       []string
	CutShort, Err string
}

func read(source io.Reader) (got outcome) {
	objects := input.NewReader(source, "f")
	k := objects.Field("k")
	for {
		var text []byte
		err := objects.Next()
		if err == nil {
			text, err = k.Text()
		}
		if cut := objects.CutShort(); cut != nil {
			got.CutShort = cut.Error()
		}
		if err != nil {
			if !errors.Is(err, io.EOF) {
				got.Err = err.Error()
			}
			return got
		}
		got.Objects = append(got.Objects, fmt.Sprintf("%d:%s", objects.Line(), text))
	}
}

func gzipped(text string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = io.WriteString(writer, text)
	_ = writer.Close()
	return packed.String()
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return string(encoded)
}

func crlf(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }

var encodings = map[string]func(string) string{
	"UTF-8":          func(s string) string { return s },
	"BOM":            func(s string) string { return "\uFEFF" + s },
	"CRLF":           crlf,
	"UTF-16LE":       func(s string) string { return inUTF16(binary.LittleEndian, s) },
	"UTF-16BE":       func(s string) string { return inUTF16(binary.BigEndian, s) },
	"UTF-16LE, BOM":  func(s string) string { return inUTF16(binary.LittleEndian, "\uFEFF"+crlf(s)) },
	"UTF-16BE, BOM":  func(s string) string { return inUTF16(binary.BigEndian, "\uFEFF"+s) },
	"gzip":           gzipped,
	"gzip of UTF-16": func(s string) string { return gzipped(inUTF16(binary.LittleEndian, "\uFEFF"+s)) },
	"gzip members":   func(s string) string { return gzipped(s[:len(s)/2]) + gzipped("") + gzipped(s[len(s)/2:]) },
}

const (
	a      = `{"k":"a"}`
	b      = `{"k":"b"}`
	midway = "the input is cut short in the middle of this record, which is left out"
)

func whole(objects ...string) outcome { return outcome{Objects: objects} }

func cut(warning string, objects ...string) outcome {
	return outcome{Objects: objects, CutShort: warning}
}

func refused(err string, objects ...string) outcome { return outcome{Objects: objects, Err: err} }

var layouts = []struct {
	name, text string
	want       outcome
}{
	{"empty", "", whole()},
	{"only space", " \n\t\n", whole()},
	{"lines", a + "\n" + `{"K":"é😀"}` + "\n", whole("1:a", "2:é😀")},
	{"blank lines, no final newline", "\n" + a + " \n \t\n\t" + b, whole("2:a", "4:b")},
	{"joined files", a + "\n\uFEFF" + b + "\n", whole("1:a", "2:b")},
	{"array", "[" + a + "," + b + "]", whole("1:a", "1:b")},
	{"empty array", "[\n]\n", whole()},
	{"indented array", "\n[\n {\n  \"k\": \"}]\\\"\\\\\",\n  \"x\": [{}]\n },\n " + b + "\n]\n", whole(`3:}]"\`, "7:b")},
	{"indented objects", "{\n \"k\": \"a\"\n}\n{\n \"k\": \"b\"\n}\n", whole("1:a", "4:b")},
	{"unknown keys may be anything", `{"x":"\ud800","x":{"y":1,"y":2},"":0,"\u212a":1,"\u006b":"a"}`, whole("1:a")},

	{"last line cut", a + "\n" + `{"k":"b`, cut("f:2: "+midway, "1:a")},
	{"last line cut, then zeros", a + "\n{\"k\x00\x00", cut("f:2: "+midway, "1:a")},
	{"zeros after the last line", a + "\n\x00\x00", cut("f:2: the input is cut short: it ends in zero bytes", "1:a")},
	{"array cut in an object", "[" + a + ",\n{\n\"k\":\n", cut("f:2: "+midway, "1:a")},
	{"array never closed", "[" + a + ",\n" + b + ",", cut("f:2: the input is cut short: the array is never closed", "1:a", "2:b")},

	{"unfinished line that has its newline", a + "\n{\"k\":\"b\"\n", refused("f:2: invalid JSON: the line ends before its object does", "1:a")},
	{"unfinished line in the middle", `{"k":"a` + "\n" + b, refused("f:1: invalid JSON: the line ends before its object does")},
	{"malformed last line", a + "\n" + `{"k" "b"}`, refused(`f:2: invalid JSON: invalid character '"' after object name (expecting ':')`, "1:a")},
	{"last line is not an object", a + "\n\"b", refused(`f:2: expected a JSON object, found "b`, "1:a")},
	{"two objects on a line", a + b, refused(`f:1: expected one object a line, found {"k":"b"} after it`)},
	{"text", "node,\x1b[2Jop\n", refused(`f:1: expected a JSON object, found node,\x1b[2Jop`)},
	{"key twice", `{"k":"a","K":"a"}`, refused(`f:1: "k" is given twice`)},
	{"key twice, once escaped", `{"k":"a","\u006B":"b"}`, refused(`f:1: "k" is given twice`)},
	{"array of numbers", "[" + a + ",\n1\n]", refused("f:2: expected a JSON object, found 1", "1:a")},
	{"array without a comma", "[" + a + "\n" + b + "\n]", refused(`f:2: expected ',' or ']' after an object in the array, found {"k":"b"}`, "1:a")},
	{"array with a last comma", "[" + a + ",\n]", refused("f:2: invalid JSON: a comma comes just before a closing bracket", "1:a")},
	{"object with a last comma", `{"k":"a", }`, refused("f:1: invalid JSON: a comma comes just before a closing bracket")},
	{"CR alone", a + "\r" + b, refused("f:1: lines end in CR alone: convert them to LF or CRLF")},
	{"text after the array", "[" + a + "]\n\n" + b, refused(`f:3: expected nothing after the array, found {"k":"b"}`, "1:a")},
	{"syntax deep in an element", "[\n{\n\"x\":1,\n\"k\":oops\n}]", refused("f:4: invalid JSON: invalid character 'o' at start of value")},
	{"wrong type deep in an element", "[\n{\n\"x\":1,\n\"k\":7\n}]", refused(`f:4: "k" must be a string, not 7`)},
	{"brace missing in an array", "[\n{\"k\":\"a\",\n" + b + "\n]", refused("f:3: invalid JSON: object member name must be a string")},
}

func TestEveryLayoutInEveryEncoding(t *testing.T) {
	for _, test := range layouts {
		t.Run(test.name, func(t *testing.T) {
			for name, encode := range encodings {
				file := encode(test.text)
				for _, source := range []io.Reader{strings.NewReader(file), iotest.OneByteReader(strings.NewReader(file))} {
					if diff := cmp.Diff(test.want, read(source)); diff != "" {
						t.Fatalf("%s (-want +got):\n%s", name, diff)
					}
				}
			}
		})
	}
}

// Wherever a crash cuts a good file, what is read is the start of what was written.
func TestEveryCutIsSurvived(t *testing.T) {
	objects := []string{`{"k":"é\ud83d\ude00😀\n", "x":[-1.5e+3,true,null,{"y":false}]}`, a, b}
	for _, text := range []string{strings.Join(objects, "\n"), "[\n" + strings.Join(objects, ",\n") + "\n]"} {
		for name, encode := range encodings {
			file := encode(text)
			all := read(strings.NewReader(file)).Objects
			if len(all) != len(objects) {
				t.Fatalf("%s: read %q from the whole file", name, all)
			}
			for length := len("\uFEFF"); length < len(file); length++ {
				got := read(strings.NewReader(file[:length]))
				if got.Err != "" || !slices.Equal(got.Objects, all[:len(got.Objects)]) {
					t.Fatalf("%s, cut to %q: %+v", name, file[:length], got)
				}
				if strings.HasPrefix(name, "gzip") && name != "gzip members" && got.CutShort == "" {
					t.Fatalf("%s, cut to %d bytes: no warning", name, length)
				}
			}
		}
	}
}

func TestDamagedAndForeignFiles(t *testing.T) {
	packed := gzipped(a + "\n")
	wrongSum := packed[:len(packed)-8] + "\x00\x00\x00\x00" + packed[len(packed)-4:]
	little, zeros := encodings["UTF-16LE"], strings.Repeat("\x00", 100_000)
	const garbage = "f:2: the gzip data is followed by bytes that are neither gzip nor zeros up to the end"
	const notText = `f:1: "k" is not valid text: it has bytes that are not UTF-8 or UTF-16; save the file as UTF-8`
	for name, test := range map[string]struct {
		file string
		want outcome
	}{
		"gzip cut in its trailer":   {packed[:len(packed)-1], cut("f:2: the input is cut short: the gzip data ends early", "1:a")},
		"gzip with a wrong sum":     {wrongSum, refused("f:2: cannot unpack the gzip data: gzip: invalid checksum", "1:a")},
		"gzip, then plain lines":    {packed + b + "\n", refused(garbage, "1:a")},
		"gzip, then one byte":       {packed + "\n", refused(garbage, "1:a")},
		"gzip, then one zero":       {packed + "\x00", outcome{Objects: []string{"1:a"}}},
		"gzip, then many zeros":     {packed + packed + zeros, outcome{Objects: []string{"1:a", "2:a"}}},
		"gzip of an array, zeros":   {gzipped("["+a+"]") + zeros, outcome{Objects: []string{"1:a"}}},
		"gzip, zeros, then text":    {packed + zeros + b, refused(garbage, "1:a")},
		"gzip, zeros, then gzip":    {packed + zeros + packed, refused(garbage, "1:a")},
		"gzip cut in a next magic":  {packed + packed[:1], cut("f:2: the input is cut short: the gzip data ends early", "1:a")},
		"gzip cut in a next header": {packed + packed[:5], cut("f:2: the input is cut short: the gzip data ends early", "1:a")},
		"gzip twice":                {gzipped(packed), refused("f:1: this is gzip inside gzip, which is not read: unpack it first")},
		"zstd":                      {"\x28\xb5\x2f\xfd\x04", refused("f:1: this is zstd, which is not read: unpack it first")},
		"UTF-32":                    {"\xff\xfe\x00\x00{\x00\x00\x00", refused("f:1: this is UTF-32, which is not read: convert it to UTF-8")},
		"Latin-1":                   {"{\"k\":\"\xe9\"}", refused(notText)},
		"Shift JIS":                 {"{\"k\":\"\x83\\x\"}", refused("f:1: invalid JSON: invalid escape sequence `\\x` in string; it has bytes that are not UTF-8 or UTF-16; save the file as UTF-8")},
		"lone high half":            {little(`{"k":"`) + "\x00\xd8" + little(`"}`), refused(notText)},
		"lone low half":             {little(`{"k":"`) + "\x00\xdc" + little(`"}`), refused(notText)},
		"odd last byte":             {little(a+"\n") + "{", cut("f:2: the input is cut short: it ends inside a UTF-16 character", "1:a")},
	} {
		if diff := cmp.Diff(test.want, read(strings.NewReader(test.file))); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestAFailedReadIsNotTakenForTheEnd(t *testing.T) {
	failure := errors.New("disk on fire")
	for name, encode := range encodings {
		for _, text := range []string{"", a + "\n", a + "\n{", "[" + a, "[" + a + ",{", "[" + a + "]"} {
			got := read(io.MultiReader(strings.NewReader(encode(text)), iotest.ErrReader(failure)))
			if !strings.Contains(got.Err, failure.Error()) {
				t.Errorf("%s, after %q: %+v", name, text, got)
			}
		}
	}
}

// endless is input that only a limit can stop.
type endless struct{}

func (endless) Read(into []byte) (int, error) {
	return copy(into, bytes.Repeat([]byte{'x'}, len(into))), nil
}

func TestLimits(t *testing.T) {
	const (
		tooLong = "f:2: the record is longer than the limit of 16 MiB"
		tooDeep = "f:2: the record nests deeper than the limit of 100 levels"
		opening = `{"k":"a","x":`
	)
	long := func(length int) string { return opening + `"` + strings.Repeat("x", length-len(opening+`""}`)) + `"}` }
	deep := func(depth int) string {
		return opening + strings.Repeat("[", depth-1) + `"[["` + strings.Repeat("]", depth-1) + "}"
	}
	for _, around := range [][2]string{{"\n", "\r\n"}, {"[\n", "]"}} {
		for name, test := range map[string]struct {
			object io.Reader
			want   outcome
		}{
			"longest":     {strings.NewReader(long(input.MaxBytes)), whole("2:a")},
			"a byte more": {strings.NewReader(long(input.MaxBytes + 1)), refused(tooLong)},
			"endless":     {io.MultiReader(strings.NewReader(opening+`"`), endless{}), refused(tooLong)},
			"deepest":     {strings.NewReader(deep(input.MaxDepth)), whole("2:a")},
			"one deeper":  {strings.NewReader(deep(input.MaxDepth + 1)), refused(tooDeep)},
			"far deeper":  {strings.NewReader(deep(100_000)), refused(tooDeep)},
		} {
			got := read(io.MultiReader(strings.NewReader(around[0]), test.object, strings.NewReader(around[1])))
			if diff := cmp.Diff(test.want, got); diff != "" {
				t.Errorf("%s in %q (-want +got):\n%s", name, around, diff)
			}
		}
	}
}
