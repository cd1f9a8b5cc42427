package anyraft

import "encoding/binary"

// A raftpb.ConfChange is decoded here by hand, since Raft's versions use different
// protobuf libraries, and to import either would add it to the user's module.

// A field starts with a key: its number times eight, plus its wire type.
const (
	wireVarint  = 0
	wireFixed64 = 1
	wireBytes   = 2
	wireFixed32 = 5

	changeTypeKey = 2<<3 | wireVarint
	nodeIDKey     = 3<<3 | wireVarint

	confChangeAddNode = 0
)

// addedNode gives the node that an encoded ConfChange adds as a voter, if it does.
func addedNode(data []byte) (id uint64, adds bool) {
	changeType := uint64(confChangeAddNode)
	for len(data) > 0 {
		key, number, size := nextField(data)
		switch {
		case size == 0:
			return 0, false
		case key == changeTypeKey:
			changeType = number
		case key == nodeIDKey:
			id = number
		}
		data = data[size:]
	}
	return id, changeType == confChangeAddNode
}

// nextField gives the first field's key, its value if that is a varint, and its size, which is 0 if it is damaged.
func nextField(data []byte) (key, number uint64, size int) {
	key, size = binary.Uvarint(data)
	if size <= 0 || key>>3 == 0 {
		return 0, 0, 0
	}
	number, width := binary.Uvarint(data[size:])
	var rest uint64
	switch wireType := key & 7; {
	case wireType == wireVarint && width > 0:
		size += width
	case wireType == wireBytes && width > 0:
		size, rest = size+width, number
	case wireType == wireFixed64:
		rest = 8
	case wireType == wireFixed32:
		rest = 4
	default:
		return 0, 0, 0
	}
	if rest > uint64(len(data)-size) {
		return 0, 0, 0
	}
	return key, number, size + int(rest)
}
