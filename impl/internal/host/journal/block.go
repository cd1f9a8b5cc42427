package journal

import (
	"encoding/binary"
	"hash/crc32"
)

// A block is its payload's length, a checksum of the length, a checksum of the
// payload, and the payload. The first checksum tells a damaged length from a
// block that was cut short. Both start from a seed that stands for the
// journal's identity, so a block is never taken into another agent's record.
const headerSize = 12

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func beginBlock(buffer []byte) []byte { return append(buffer[:0], make([]byte, headerSize)...) }

func endBlock(block []byte, seed uint32) []byte {
	binary.LittleEndian.PutUint32(block, uint32(len(block)-headerSize))
	binary.LittleEndian.PutUint32(block[4:], crc32.Update(seed, castagnoli, block[:4]))
	binary.LittleEndian.PutUint32(block[8:], crc32.Update(seed, castagnoli, block[headerSize:]))
	return block
}

type condition uint8

const (
	intact condition = iota
	// torn: the data ends within the block.
	torn
	damaged
)

// readBlock reads the block with which data starts.
func readBlock(data []byte, seed uint32) (payload []byte, _ condition) {
	if len(data) < headerSize {
		return nil, torn
	}
	if crc32.Update(seed, castagnoli, data[:4]) != binary.LittleEndian.Uint32(data[4:]) {
		return nil, damaged
	}
	length := uint64(binary.LittleEndian.Uint32(data))
	if length > uint64(len(data)-headerSize) {
		return nil, torn
	}
	payload = data[headerSize:][:length]
	if crc32.Update(seed, castagnoli, payload) != binary.LittleEndian.Uint32(data[8:]) {
		return nil, damaged
	}
	return payload, intact
}

// nextIntact finds the first intact block in data, or gives its length.
func nextIntact(data []byte, seed uint32) int {
	for offset := range data {
		if _, found := readBlock(data[offset:], seed); found == intact {
			return offset
		}
	}
	return len(data)
}

// lastBoundary finds the last place in a file, up to an offset, where a reader expects a block.
func lastBoundary(data []byte, seed uint32, limit int) int {
	_, offset := readHead(data)
	for {
		payload, found := readBlock(data[offset:], seed)
		size := headerSize + len(payload)
		if found == damaged {
			size = nextIntact(data[offset:], seed)
		}
		if found == torn || offset+size > limit {
			return offset
		}
		offset += size
	}
}
