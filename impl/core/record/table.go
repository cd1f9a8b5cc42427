package record

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/assent-go/assent/impl/core/base/digest"
)

// generation counts proposals. The zero value is empty.
//
// It is not a Go map because a million digests in one cost several cache misses
// each, which was most of an agent's work. Here the digests are appended to a
// list, and only a small index of their positions is written at random.
type generation struct {
	values []digest.Digest
	// index is a hash table with linear probing, which is three quarters full when the list is. An entry is
	// zero, or a position plus one in the bits of mask. The others hold part of the hash, so a probe seldom reads the list.
	index []uint32
	mask  uint32
	// repeats has the count of each value that was proposed more than once.
	repeats map[digest.Digest]uint32
	// rejects has those of the values above, and the stray ones. strays counts the values that have any of the latter.
	rejects map[digest.Digest]Rejects
	strays  int
	// guess is the position after the value last found. Values are mostly decided
	// in the order of their proposals, and a right guess saves reading the index.
	guess uint32
	// warmth keeps the compiler from dropping the reads that Expect makes.
	warmth uint32
}

func (g *generation) len() int { return len(g.values) + g.strays }

func hashOf(value *digest.Digest) uint64 {
	const golden = 0x9e3779b97f4a7c15
	mixed := (binary.LittleEndian.Uint64(value[:]) ^ binary.LittleEndian.Uint64(value[8:])*golden) * golden
	return mixed ^ mixed>>32
}

// home is where the search for a hash starts.
func (g *generation) home(hash uint64) int { return int(hash >> 32 * uint64(len(g.index)) >> 32) }

// find gives the entry that holds a value or would, and what a new entry starts from.
func (g *generation) find(value digest.Digest) (entry *uint32, tag uint32) {
	hash, mask := hashOf(&value), g.mask
	tag = uint32(hash) &^ mask
	for at := g.home(hash); ; at++ {
		if at == len(g.index) {
			at = 0
		}
		entry = &g.index[at]
		if *entry == 0 || *entry&^mask == tag && g.values[*entry&mask-1] == value {
			return entry, tag
		}
	}
}

// has is small enough to be inlined, which serves a member that proposes nothing.
func (g *generation) has(value digest.Digest) bool { return len(g.values) > 0 && g.search(value) }

func (g *generation) search(value digest.Digest) bool {
	if int(g.guess) < len(g.values) && g.values[g.guess] == value {
		g.guess++
		return true
	}
	entry, _ := g.find(value)
	if *entry != 0 {
		g.guess = *entry & g.mask
	}
	return *entry != 0
}

func (g *generation) count(value digest.Digest) uint32 {
	if !g.has(value) {
		return 0
	}
	return max(g.repeats[value], 1)
}

func (g *generation) add(value digest.Digest) {
	if len(g.values) == cap(g.values) {
		g.reserve(max(4, 2*len(g.values)))
	}
	if entry, tag := g.find(value); *entry == 0 {
		g.values = append(g.values, value)
		*entry = tag | uint32(len(g.values))
	} else if count := g.count(value); count < math.MaxUint32 {
		g.setRepeats(value, count+1)
	}
}

func (g *generation) setRepeats(value digest.Digest, count uint32) {
	if g.repeats == nil {
		g.repeats = map[digest.Digest]uint32{}
	}
	g.repeats[value] = count
}

// reserve makes room for so many values in all.
func (g *generation) reserve(count int) {
	if count <= cap(g.values) {
		return
	}
	g.index, g.mask = make([]uint32, count+count/3+1), 1<<bits.Len(uint(count))-1
	g.values = append(make([]digest.Digest, 0, count), g.values...)
	for i, value := range g.values {
		entry, tag := g.find(value)
		*entry = tag | uint32(i+1)
	}
}

// reset empties the generation, and keeps its space.
func (g *generation) reset() {
	clear(g.index)
	g.values, g.repeats, g.rejects, g.strays = g.values[:0], nil, nil, 0
}
