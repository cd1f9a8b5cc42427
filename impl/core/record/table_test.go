package record

import (
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
)

func TestGenerationCountsAsAMapDoes(t *testing.T) {
	var g generation
	random := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{3, 40_000, 100} {
		want := map[digest.Digest]uint32{}
		draw := func() (value digest.Digest) {
			number := random.IntN(size)
			value[number%2*8], value[15] = byte(number>>1), byte(number>>9)
			return value
		}
		for range size {
			added, asked := draw(), draw()
			g.add(added)
			if want[added]++; g.count(asked) != want[asked] || !g.has(added) {
				t.Fatalf("%v is counted %d times, and was proposed %d", asked, g.count(asked), want[asked])
			}
		}
		if !maps.Equal(maps.Collect((&Record{recent: g}).Generation(false)), want) {
			t.Fatalf("the list of %d differs", size)
		}
		g.reset()
	}
}
