package spec_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/assent-go/assent/spec"
)

func TestReadersCoverAClusterOnlyIfEachVoterIsReadOnce(t *testing.T) {
	reads := func(member, voters string) spec.Reader {
		return spec.Reader{Identity: spec.Identity{Cluster: "red", Member: member, Voters: strings.Fields(voters)}, HasFacts: true}
	}
	x, y := reads("x", "x y"), reads("y", "y x")
	blue, ailing, silent := y, y, reads("learner", "")
	blue.Cluster, ailing.Ailing, silent.HasFacts = "blue", true, false
	for name, c := range map[string]struct {
		readers []spec.Reader
		want    spec.Uncovered
	}{
		"one each":           {[]spec.Reader{x, y}, spec.Uncovered{}},
		"learners besides":   {[]spec.Reader{x, y, reads("learner", "x y"), silent}, spec.Uncovered{}},
		"nobody":             {nil, spec.Uncovered{Unknown: true}},
		"one too few":        {[]spec.Reader{x}, spec.Uncovered{Unread: []string{"y"}}},
		"one too many":       {[]spec.Reader{x, y, y}, spec.Uncovered{Shared: []string{"y"}}},
		"two clusters":       {[]spec.Reader{x, blue}, spec.Uncovered{Clusters: true}},
		"an ailment":         {[]spec.Reader{ailing, x}, spec.Uncovered{Ailing: true}},
		"two lists":          {[]spec.Reader{x, reads("y", "y z")}, spec.Uncovered{Disputed: true}},
		"facts with no list": {[]spec.Reader{x, y, reads("y", "")}, spec.Uncovered{Unknown: true}},
	} {
		if got := spec.JudgeReaders(c.readers); !reflect.DeepEqual(got, c.want) || got.IsZero() != reflect.ValueOf(c.want).IsZero() {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
