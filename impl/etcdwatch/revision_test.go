package etcdwatch

import (
	"fmt"
	"strings"
	"testing"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"

	"github.com/assent-go/assent/spec"
)

// answerOf takes events such as "5a": a put of the key a at revision 5.
func answerOf(events string) *pb.WatchResponse {
	answer := &pb.WatchResponse{Header: &pb.ResponseHeader{Revision: 8}}
	for _, event := range strings.Fields(events) {
		answer.Events = append(answer.Events, &mvccpb.Event{Kv: &mvccpb.KeyValue{ModRevision: int64(event[0] - '0'), Key: []byte(event[1:])}})
	}
	return answer
}

// No real server at hand has these faults any more, or has them on demand.
func TestWatchFaultsAreCountedAndChangeNoRevision(t *testing.T) {
	for fault, watch := range map[string]struct {
		answers []string
		want    spec.WatchFaults
	}{
		"none":                   {answers: []string{"5a 5b 6a", "7a"}},
		"other batches":          {answers: []string{"5a 5b", "6a 7a"}},
		"another order":          {answers: []string{"5b 5a 6a 7a"}},
		"a repeated event":       {[]string{"5a 5b 5a 6a", "7a 7a"}, spec.WatchFaults{Repeated: 2}},
		"a repeated revision":    {[]string{"5a 5b 6a", "6a 7a"}, spec.WatchFaults{Repeated: 1}},
		"old events":             {[]string{"3x 4y 5a 5b", "6a 7a"}, spec.WatchFaults{WentBack: 1}},
		"going back in time":     {[]string{"5a 5b 6a", "5b", "6a 7a"}, spec.WatchFaults{WentBack: 1, Repeated: 1}},
		"a revision yet to come": {[]string{"5a 5b 9z 6a", "7a"}, spec.WatchFaults{WentBack: 1}},
	} {
		var batch []revision
		var counted faults
		for _, events := range watch.answers {
			batch = split(batch, answerOf(events), 5, &counted)
		}
		var got []string
		for _, r := range batch {
			for _, event := range r.events {
				got = append(got, fmt.Sprint(r.number, string(pairOf(event).Key)))
			}
		}
		if fmt.Sprint(got) != "[5a 5b 6a 7a]" || len(batch) != 3 || !batch[0].opening || counted.load() != watch.want {
			t.Errorf("with %s: got %v in %+v, and %+v", fault, got, batch, counted.load())
		}
	}
}

func TestEveryRevisionIsDecidedOrResumedPast(t *testing.T) {
	for name, watch := range map[string]struct {
		told, through int64
		events, want  string
	}{
		"no gap":                      {4, 6, "5a 6a", "[decide 5 decide 6]"},
		"a late start":                {0, 6, "5a 6a", "[resume 4 decide 5 decide 6]"},
		"a compaction, then silence":  {2, 7, "", "[resume 7]"},
		"one left out in the middle":  {3, 7, "4a 6a 7a", "[resume 5 decide 4 decide 6 decide 7]"},
		"one left out at the far end": {3, 5, "4a", "[resume 5 decide 4]"},
	} {
		var got []string
		for _, fact := range account(watch.told, split(nil, answerOf(watch.events), 0, &faults{}), watch.through) {
			got = append(got, fmt.Sprint(fact.Op, " ", fact.Slot))
		}
		if fmt.Sprint(got) != watch.want {
			t.Errorf("with %s: got %v, want %s", name, got, watch.want)
		}
	}
}
