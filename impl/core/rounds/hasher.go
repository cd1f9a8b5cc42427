package rounds

import (
	"encoding/binary"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// chunkSize is how many bytes are hashed at a time. Each chunk after the first
// starts with the digest of the one before.
const chunkSize = 4096

// hasher digests the claims in a range. The result depends on those claims
// alone, and not on the order or the batches in which they arrived.
type hasher struct{ chunk []byte }

// sum digests each slot with its first value, then each empty range, then the
// number of values, which tells the two kinds of row apart.
func (h *hasher) sum(algorithm digest.Algorithm, lane *record.Lane, r slots.Range) (sum digest.Digest, values uint32, held bool) {
	h.chunk = h.chunk[:0]
	for slot, entry := range lane.Within(r) {
		h.row(algorithm, slot, entry.Tag)
		h.chunk = append(h.chunk, entry.Digest[:]...)
		values++
	}
	for empty := range lane.EmptyWithin(r) {
		h.row(algorithm, empty.Lo, empty.Hi)
	}
	held = len(h.chunk) > 0
	h.chunk = binary.LittleEndian.AppendUint32(h.chunk, values)
	return algorithm.Sum(h.chunk), values, held
}

func (h *hasher) row(algorithm digest.Algorithm, first, second uint64) {
	if len(h.chunk) >= chunkSize {
		sum := algorithm.Sum(h.chunk)
		h.chunk = append(h.chunk[:0], sum[:]...)
	}
	h.chunk = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(h.chunk, first), second)
}
