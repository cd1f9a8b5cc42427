package etcdwatch

import (
	"bytes"
	"fmt"
	"slices"
	"sort"
	"testing"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"
	"pgregory.net/rapid"
)

// walk pages through sorted keys as etcd would serve them, and counts the requests and the steps through its index.
func walk(keys []string, step int64, sizeOf func(key string) int) (read []string, requests, steps, largest int) {
	at := cursor{from: everyKey, limit: 1, step: step}
	for more := true; more; requests++ {
		inRange := keys[sort.SearchStrings(keys, string(at.from)):]
		if end := at.end(); !bytes.Equal(end, everyKey) {
			inRange = inRange[:sort.SearchStrings(inRange, string(end))]
		}
		page, size := &pb.RangeResponse{Count: int64(len(inRange)), More: int64(len(inRange)) > at.limit}, 0
		for _, key := range inRange[:min(int64(len(inRange)), at.limit)] {
			page.Kvs, read, size = append(page.Kvs, &mvccpb.KeyValue{Key: []byte(key)}), append(read, key), size+sizeOf(key)
		}
		steps, largest = steps+len(inRange), max(largest, size)
		more = at.advance(page, size)
	}
	return read, requests, steps, largest
}

func TestPagesGiveEveryKeyOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		short := rapid.SliceOfN(rapid.SampledFrom([]byte{0, 1, 'a', 0xfe, 0xff}), 1, 4)
		var keys []string
		for _, stem := range rapid.SliceOfN(short, 0, 12).Draw(t, "stems") {
			keys = append(keys, string(stem))
			for i := range rapid.SampledFrom([]int{0, 3, 700}).Draw(t, "leaves") {
				keys = append(keys, string(append(slices.Clone(stem), byte(i), byte(255-i/256))))
			}
		}
		keys = slices.Compact(slices.Sorted(slices.Values(keys)))
		if read, _, _, _ := walk(keys, rapid.Int64Range(1, 20).Draw(t, "step"), func(string) int { return 1 }); !slices.Equal(read, keys) {
			t.Fatalf("read %d of %d keys", len(read), len(keys))
		}
	})
}

func TestPagesAreSmallAndSoAreTheirRanges(t *testing.T) {
	for name, format := range map[string]string{"counted": "key/%07d", "as in Kubernetes": "/registry/pods/kube-system/web-%x-7d9f"} {
		var keys []string
		for i := range 200_000 {
			keys = append(keys, fmt.Sprintf(format, i*7919%1_000_003))
		}
		slices.Sort(keys)
		// Large values follow small ones without warning.
		read, requests, steps, largest := walk(keys, blindStep, func(key string) int {
			if keys[150_000] <= key && key < keys[150_300] {
				return 1_500_000
			}
			return 100
		})
		if len(read) != len(keys) || requests > len(keys)/6 || steps > 100*len(keys) || largest > smallStore {
			t.Errorf("%s: %d keys took %d requests and %d steps, and the largest page had %d bytes", name, len(read), requests, steps, largest)
		}
	}
}
