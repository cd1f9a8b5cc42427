package treecheck

import (
	"encoding/binary"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
)

// List is a member list made ready for checking. Any number of machines can share one.
type List struct {
	length int
	// digest stands for the list, in any order.
	digest digest.Digest
	// repeated is an ID that the list holds twice, if there is one.
	repeated *string
	// rank finds an ID's position in the sorted list.
	rank func(id string) (int, bool)
}

// NewList prepares any list of IDs.
func NewList(ids []string) List {
	ids = slices.Sorted(slices.Values(ids))
	list := List{length: len(ids), rank: func(id string) (int, bool) { return slices.BinarySearch(ids, id) }}
	var encoded []byte
	for i, id := range ids {
		// The lengths keep "a","bc" apart from "ab","c".
		encoded = append(binary.AppendUvarint(encoded, uint64(len(id))), id...)
		if i > 0 && id == ids[i-1] && list.repeated == nil {
			list.repeated = &ids[i]
		}
	}
	list.digest = digest.XXH3.Sum(encoded)
	return list
}

// ViewList prepares the list of a view's members, which are sorted and distinct,
// without copying a name. Its digest is over ranks, so it compares only with
// that of another ViewList of the same roster.
func ViewList(roster peer.Roster, members []peer.Rank) List {
	var hasher xxh3.Hasher
	var buffer [4096]byte
	for chunk := range slices.Chunk(members, len(buffer)/4) {
		for i, member := range chunk {
			binary.LittleEndian.PutUint32(buffer[4*i:], uint32(member))
		}
		_, _ = hasher.Write(buffer[:4*len(chunk)]) // A hash's Write never fails.
	}
	return List{length: len(members), digest: hasher.Sum128().Bytes(), rank: func(id string) (int, bool) {
		member, known := roster.Rank(id)
		rank, present := slices.BinarySearch(members, member)
		return rank, known && present
	}}
}
