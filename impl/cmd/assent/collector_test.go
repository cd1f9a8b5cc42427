package main

import "testing"

func TestGarbageGoesByWhatACollectionMustRead(t *testing.T) {
	const mb = 1 << 20
	for _, c := range []struct {
		live, scanned uint64
		want          int
	}{{0, 0, 100}, {2 * mb, mb, 100}, {100 * mb, mb, 5}, {100 * mb, 90 * mb, 31}, {100_000 * mb, mb, 1}} {
		if got := garbagePercent(c.live, c.scanned); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
