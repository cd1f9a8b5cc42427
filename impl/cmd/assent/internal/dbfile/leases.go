package dbfile

import (
	"encoding/binary"
	"slices"
)

// Leases gives the lease IDs in ascending order. They are those of the head:
// etcd keeps no history of leases.
func (f *File) Leases() ([]int64, error) {
	const idField = 1
	var ids []int64
	err := f.read(func() error {
		return f.each(leaseBucket, func(key, value []byte) bool {
			lease, valid := parseMessage(value)
			id := lease.numbers[idField]
			ids = append(ids, int64(id))
			return valid && len(key) == 8 && binary.BigEndian.Uint64(key) == id
		})
	})
	if err != nil {
		return nil, err
	}
	slices.Sort(ids)
	return ids, nil
}
