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
	for _, value := range r.older.values {
		filter.probe(value, func(word *uint64, mask uint64) { *word |= mask })
	}
	return filter
}

// MayHold reports whether a value may have been among the proposals.
func (f Filter) MayHold(value digest.Digest) bool {
	holds := true
	f.probe(value, func(word *uint64, mask uint64) { holds = holds && *word&mask == mask })
	return holds
}

// probe visits a value's ten bits: five in a word for each half of its digest.
func (f Filter) probe(value digest.Digest, visit func(word *uint64, mask uint64)) {
	for half := range 2 {
		hash := binary.LittleEndian.Uint64(value[8*half:])
		at, _ := bits.Mul64(hash, uint64(len(f)))
		visit(&f[at], 1<<(hash&63)|1<<(hash>>6&63)|1<<(hash>>12&63)|1<<(hash>>18&63)|1<<(hash>>24&63))
	}
}
