package record

import (
	"encoding/binary"
	"math/bits"

	"github.com/assent-go/assent/impl/core/base/digest"
)

// Filter remembers a generation of proposals in four bytes each. It never denies
// one of them, and takes another value for one about twice in 100,000 times.
type Filter []uint64

// OlderFilter returns a filter of the older generation.
func (r *Record) OlderFilter() Filter {
	filter := make(Filter, len(r.older.values)/2+2)
	for i := range r.older.values {
		for half := range 2 {
			word, mask := filter.probe(r.older.values[i][8*half:])
			*word |= mask
		}
	}
	return filter
}

// MayHold reports whether a value may have been among the proposals.
func (f Filter) MayHold(value digest.Digest) bool {
	for half := range 2 {
		if word, mask := f.probe(value[8*half:]); *word&mask != mask {
			return false
		}
	}
	return true
}

// probe gives the five bits, all in one word, that stand for one half of a digest.
func (f Filter) probe(half []byte) (word *uint64, mask uint64) {
	hash := binary.LittleEndian.Uint64(half)
	at, _ := bits.Mul64(hash, uint64(len(f)))
	return &f[at], 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63) | 1<<(hash>>24&63)
}
