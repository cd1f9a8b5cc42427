package tuples_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/internal/ingest/tuples"
	"github.com/assent-go/assent/spec"
)

func read(text string) ([]spec.Tuple, error) {
	return tuples.NewReader(strings.NewReader(text), "f").All()
}

func TestTuplesAreReadAsWritten(t *testing.T) {
	got, err := read(`{"id":1,"members":[1,"2","\u00e9"],"root":"1","children":[2,2],"distance":0}
		{"ID":"2","Members":[1,"2","\u00e9"],"Root":1,"Parent":1,"Children":null,"Distance":"1"}
		{"id":"é","members":["é","é"],"root":1,"parent":null,"distance":-1.0,"zone":"x"}
		{"id":"é","members":[],"root":"é","parent":"é","children":[],"distance":9223372036854775807}`)
	if err != nil {
		t.Fatal(err)
	}
	want := []spec.Tuple{
		{ID: "1", Members: []string{"1", "2", "é"}, Root: "1", Children: []string{"2", "2"}},
		{ID: "2", Members: []string{"1", "2", "é"}, Root: "1", Parent: new("1"), Distance: 1},
		{ID: "é", Members: []string{"é", "é"}, Root: "1", Distance: -1},
		{ID: "é", Members: []string{}, Root: "é", Parent: new("é"), Children: []string{}, Distance: 1<<63 - 1},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
	if &got[0].Members[0] != &got[1].Members[0] {
		t.Error("equal member lists are held twice")
	}
}

func TestRefusals(t *testing.T) {
	const (
		good    = `{"id":"b","members":["a","b"],"root":"a","parent":"a","children":[],"distance":1}`
		notAnID = ` must be an integer or a string that is not empty, not `
	)
	for _, test := range []struct{ old, new, want string }{
		{`"id"`, `"name"`, `"id" is missing`},
		{`"members"`, `"peers"`, `"members" is missing`},
		{`"root"`, `"top"`, `"root" is missing`},
		{`"parent"`, `"father"`, `"parent" is missing`},
		{`"distance"`, `"depth"`, `"distance" is missing`},
		{`"id":"b"`, `"id":null`, `"id"` + notAnID + `null`},
		{`"parent":"a"`, `"parent":""`, `"parent"` + notAnID + `""`},
		{`["a","b"]`, `"a,b"`, `"members" must be a list of IDs, not "a,b"`},
		{`["a","b"]`, `["a",["b"]]`, `"members[]"` + notAnID + `["b"]`},
		{`[]`, `[null]`, `"children[]"` + notAnID + `null`},
		{`[]`, `["\ud800"]`, `"children[]" is not valid text: a \u escape is half of a surrogate pair`},
		{`:1}`, `:1.5}`, `"distance" must be a whole number from -2^63 to 2^63-1, not 1.5`},
		{`:1}`, `:9223372036854775808}`, `"distance" must be a whole number from -2^63 to 2^63-1, not 9223372036854775808`},
		{`:1}`, `:1`, `invalid JSON: the line ends before its object does`},
	} {
		line := strings.Replace(good, test.old, test.new, 1)
		if _, err := read(good + "\n" + line + "\n"); err == nil || err.Error() != "f:2: "+test.want {
			t.Errorf("%s:\n got %v\nwant f:2: %s", line, err, test.want)
		}
	}
}
