package events_test

import (
	"encoding/base64"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/spec"
)

func TestMain(m *testing.M) {
	// The command line is parsed later, so it can still choose another seed.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

type failer interface {
	Fatalf(format string, arguments ...any)
}

func valueOf(t failer, field string) string {
	event, err := readOne(`{"op":"propose",` + field + "}")
	if err != nil {
		t.Fatalf("%s: %v", field, err)
	}
	return string(event.Value)
}

func inBase64(value string) string {
	return `"value_b64":"` + base64.StdEncoding.EncodeToString([]byte(value)) + `"`
}

func TestWhichValuesAreEqual(t *testing.T) {
	one := valueOf(t, `"value":1`)
	// The spellings in a row are one value, and no two rows are.
	rows := [][]string{
		{`"value":"1"`, `"value":"\u0031"`, `"value_b64":"MQ=="`, `"value_b64":"MQ"`, `"value":null,"value_b64":"MQ=="`},
		{`"value":1`, `"value": 1 `},
		{inBase64(one)},
		{inBase64(valueOf(t, inBase64(one)))},
		{`"value":1.0`}, {`"value":1e0`}, {`"value":1E0`}, {`"value":0`}, {`"value":-0`},
		{`"value":9007199254740992`}, {`"value":9007199254740993`}, {`"value":[1e999]`}, {`"value":[2e999]`},
		{`"value":""`, `"value_b64":""`},
		{`"value":null`}, {`"value":"null"`}, {`"value":true`}, {`"value":"true"`},
		{`"value_b64":"+/8="`, `"value_b64":"-_8="`, `"value_b64":"-_8"`, `"value_b64":"+/\n8=\n"`},
		{`"value":"é"`, `"value":"\u00E9"`}, {`"value":"e\u0301"`}, {`"value":"É"`}, {`"value":"é "`},
		{`"value":"😀"`, `"value":"\ud83d\ude00"`}, {`"value":"\ufffd"`, `"value":"�"`}, {`"value_b64":"/w=="`},
		{`"value":{"a":1,"b":[{"c":"<","d":2}]}`, `"value":{ "b": [ {"d":2, "c":"\u003c"} ], "\u0061": 1 }`},
		{`"value":{"a":1}`}, {`"value":{"A":1}`}, {`"value":{"a":"1"}`}, {`"value":"{\"a\":1}"`},
		{`"value":[1,2]`}, {`"value":[2,1]`}, {`"value":["a b"]`}, {`"value":["ab"]`},
	}
	seen := map[string]string{}
	for _, row := range rows {
		value := valueOf(t, row[0])
		if other, taken := seen[value]; taken {
			t.Errorf("%s is taken for %s", row[0], other)
		}
		seen[value] = row[0]
		for _, spelling := range row[1:] {
			if valueOf(t, spelling) != value {
				t.Errorf("%s is not taken for %s", spelling, row[0])
			}
		}
	}
	if written, isJSON := events.Written([]byte(valueOf(t, inBase64(one)))); isJSON || string(written) != one {
		t.Errorf("bytes that look marked are shown as %q (JSON: %t)", written, isJSON)
	}
}

func quote(text string) string {
	quoted, _ := json.Marshal(text)
	return string(quoted)
}

func pick(t *rapid.T, choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "choice") }

// object writes members in any order, with any spacing.
func object(t *rapid.T, members []string) string {
	space := pick(t, "", " ", "\t ")
	return "{" + space + strings.Join(rapid.Permutation(members).Draw(t, "order"), space+","+space) + space + "}"
}

func drawFact(t *rapid.T) spec.Fact {
	fact := spec.Fact{
		Node: rapid.OneOf(rapid.Just("home"), rapid.StringN(1, 5, -1)).Draw(t, "node"),
		Op:   rapid.SampledFrom([]spec.Op{spec.Propose, spec.Decide, spec.State, spec.Lost}).Draw(t, "op"),
	}
	if fact.Op != spec.Lost {
		fact.Value = rapid.OneOf(rapid.String(), rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) })).Draw(t, "value")
	}
	if fact.Op == spec.Decide || fact.Op == spec.State {
		fact.Slot = rapid.Uint64().Draw(t, "slot")
	}
	if fact.Op == spec.Decide {
		fact.Internal = rapid.Bool().Draw(t, "internal")
		if fact.HasPrev = fact.Slot > 0 && rapid.Bool().Draw(t, "has prev"); fact.HasPrev {
			fact.Prev = rapid.Uint64Max(fact.Slot-1).Draw(t, "prev")
		}
	}
	return fact
}

func spell(t *rapid.T, fact spec.Fact) string {
	number := func(n uint64) string { return fmt.Sprintf(pick(t, `%d`, `"%d"`, `"%#x"`), n) }
	members := []string{
		pick(t, `"op":`, `"OP" : `) + quote(pick(t, string(fact.Op), strings.ToUpper(string(fact.Op)))),
		pick(t, `"slot":`, `"Slot":`) + number(fact.Slot),
		pick(t, `"time":"12:00"`, `"extra":{"op":"lost","slot":[-1.5]}`),
	}
	if fact.Node != "home" {
		members = append(members, `"node":`+quote(fact.Node))
	}
	if fact.HasPrev {
		members = append(members, `"prev":`+number(fact.Prev))
	}
	if fact.Internal {
		members = append(members, `"internal":true`)
	}
	if !utf8.ValidString(fact.Value) {
		return object(t, append(members, inBase64(fact.Value)))
	}
	return object(t, append(members, pick(t, `"value":`+quote(fact.Value), inBase64(fact.Value))))
}

func TestFactsSurviveAnySpelling(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		facts := rapid.SliceOfN(rapid.Custom(drawFact), 1, 8).Draw(t, "facts")
		var objects []string
		for _, fact := range facts {
			objects = append(objects, spell(t, fact))
		}
		text := pick(t, strings.Join(objects, pick(t, "\n", "\r\n", "\n\n")), "["+strings.Join(objects, pick(t, ",", ",\n"))+"]")
		got, err := readFacts(text)
		if diff := cmp.Diff(facts, got); err != nil || diff != "" {
			t.Fatalf("%s: %v (-want +got):\n%s", text, err, diff)
		}
	})
}

// drawJSON returns a value in canonical form, and in some other.
func drawJSON(t *rapid.T, depth int) (canonical, loose string) {
	if depth == 0 {
		scalar := pick(t, `null`, `true`, `0`, `-0`, `1.50`, `1E+2`, `18446744073709551617`, `""`, `"é x"`)
		return scalar, strings.ReplaceAll(scalar, "é", pick(t, "é", `\u00e9`))
	}
	isObject := rapid.Bool().Draw(t, "object")
	var tidy, untidy []string
	for _, key := range []string{`"":`, `"B":`, `"a":`, `"ab":`}[:rapid.IntRange(0, 4).Draw(t, "length")] {
		canonical, loose := drawJSON(t, rapid.IntRange(0, depth-1).Draw(t, "depth"))
		if !isObject {
			key = ""
		}
		tidy, untidy = append(tidy, key+canonical), append(untidy, key+" "+loose)
	}
	if isObject {
		return "{" + strings.Join(tidy, ",") + "}", object(t, untidy)
	}
	return "[" + strings.Join(tidy, ",") + "]", "[" + strings.Join(untidy, " ,") + " ]"
}

func TestJSONValuesAreCanonical(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		canonical, loose := drawJSON(t, 3)
		if got, isJSON := events.Written([]byte(valueOf(t, `"value":`+loose))); !isJSON || string(got) != canonical {
			t.Fatalf("%s became %s (JSON: %t), want %s", loose, got, isJSON, canonical)
		}
	})
}
