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

// sumOf digests the claims in a range: each slot with its first value, then each empty range, then the
// number of values, which tells the two kinds of row apart. The result depends on those
// claims alone, and not on the order or the batches in which they arrived.
func sumOf(algorithm digest.Algorithm, lane *record.Lane, r slots.Range) (sum digest.Digest, values uint32, held bool) {
	var space [chunkSize + 64]byte
	chunk := space[:0]
	for run := range lane.Runs(r) {
		chunk, values = appendValues(algorithm, chunk, run), values+uint32(len(run.Entries))
	}
	for empty := range lane.EmptyWithin(r) {
		chunk = appendRow(algorithm, chunk, empty.Lo, empty.Hi)
	}
	return algorithm.Sum(binary.LittleEndian.AppendUint32(chunk, values)), values, len(chunk) > 0
}

func appendValues(algorithm digest.Algorithm, chunk []byte, run record.Run) []byte {
	const size = 32
	for i := range run.Entries {
		if len(chunk) >= chunkSize {
			chunk = chain(algorithm, chunk)
		}
		chunk = chunk[:len(chunk)+size]
		row := (*[size]byte)(chunk[len(chunk)-size:])
		binary.LittleEndian.PutUint64(row[:], run.First+uint64(i))
		binary.LittleEndian.PutUint64(row[8:], run.Tag)
		*(*digest.Digest)(row[16:]) = run.Entries[i].Digest
	}
	return chunk
}

func appendRow(algorithm digest.Algorithm, chunk []byte, first, second uint64) []byte {
	if len(chunk) >= chunkSize {
		chunk = chain(algorithm, chunk)
	}
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(chunk, first), second)
}

// chain starts the next chunk.
func chain(algorithm digest.Algorithm, full []byte) []byte {
	sum := algorithm.Sum(full)
	return append(full[:0], sum[:]...)
}
