package dbfile

import "google.golang.org/protobuf/encoding/protowire"

// A message is a protocol buffer's fields by number. It stands in for the types
// of leases and log records, which only etcd's server module declares.
type message struct {
	numbers map[protowire.Number]uint64
	bytes   map[protowire.Number][]byte
}

func parseMessage(stored []byte) (m message, valid bool) {
	m = message{numbers: map[protowire.Number]uint64{}, bytes: map[protowire.Number][]byte{}}
	for len(stored) > 0 {
		field, kind, size := protowire.ConsumeField(stored)
		if size < 0 {
			return message{}, false
		}
		_, _, tagSize := protowire.ConsumeTag(stored)
		switch kind {
		case protowire.VarintType:
			m.numbers[field], _ = protowire.ConsumeVarint(stored[tagSize:])
		case protowire.BytesType:
			m.bytes[field], _ = protowire.ConsumeBytes(stored[tagSize:])
		default: // Neither type has a field of another kind.
		}
		stored = stored[size:]
	}
	return m, true
}
