package readers

import (
	"reflect"
	"strings"
	"testing"

	"github.com/assent-go/assent/spec"
)

func TestReadersCoverAClusterOnlyIfEachVoterIsReadOnce(t *testing.T) {
	reads := func(member, voters string) Reader {
		return Reader{Identity: spec.Identity{Cluster: "red", Member: member, Voters: strings.Fields(voters)}, HasFacts: true}
	}
	x, y := reads("x", "x y"), reads("y", "y x")
	blue, ailing, silent := y, y, reads("learner", "")
	blue.Cluster, ailing.Ailing, silent.HasFacts = "blue", true, false
	for name, c := range map[string]struct {
		readers []Reader
		want    Uncovered
	}{
		"one each":           {[]Reader{x, y}, Uncovered{}},
		"learners besides":   {[]Reader{x, y, reads("learner", "x y"), silent}, Uncovered{}},
		"nobody":             {nil, Uncovered{Unknown: true}},
		"one too few":        {[]Reader{x}, Uncovered{Unread: []string{"y"}}},
		"one too many":       {[]Reader{x, y, y}, Uncovered{Shared: []string{"y"}}},
		"two clusters":       {[]Reader{x, blue}, Uncovered{Clusters: true}},
		"an ailment":         {[]Reader{ailing, x}, Uncovered{Ailing: true}},
		"two lists":          {[]Reader{x, reads("y", "y z")}, Uncovered{Disputed: true}},
		"facts with no list": {[]Reader{x, y, reads("y", "")}, Uncovered{Unknown: true}},
	} {
		if got := Judge(c.readers); !reflect.DeepEqual(got, c.want) || got.IsZero() != reflect.ValueOf(c.want).IsZero() {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
