// Package codec has the primitives of the wire format.
//
// A [Codec] runs in either direction, so each message is described once, by a
// function that visits its fields in order. Encoder and decoder cannot drift
// apart. The first decoding error sticks, and later fields are left zero.
//
// Encoding only reads the fields that it visits.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Codec is an encoder or a decoder.
type Codec struct {
	// data is the output so far, or the input that is left.
	data     []byte
	decoding bool
	err      error
}

// Encoder returns a codec that appends to buffer.
func Encoder(buffer []byte) Codec { return Codec{data: buffer} }

// Decoder returns a codec that reads data. Nothing decoded refers to data.
func Decoder(data []byte) Codec { return Codec{data: data, decoding: true} }

// Decoding reports the direction.
func (c *Codec) Decoding() bool { return c.decoding }

// Encoded returns an encoder's output.
func (c *Codec) Encoded() []byte { return c.data }

// Exhausted reports whether a decoder has no input left, as after an error.
func (c *Codec) Exhausted() bool { return len(c.data) == 0 }

// Err returns a decoder's first error so far.
func (c *Codec) Err() error { return c.err }

// Finish returns a decoder's first error. Input that is left over is one.
func (c *Codec) Finish() error {
	c.Require(len(c.data) == 0, "bytes left over after the message")
	return c.err
}

// Require fails a decoder, with the given problem, unless ok.
func (c *Codec) Require(ok bool, problem string) {
	if !ok && c.decoding && c.err == nil {
		c.err, c.data = errors.New(problem), nil
	}
}

const cutShort = "the message is cut short"

// Raw visits exactly len(bytes) bytes.
func (c *Codec) Raw(bytes []byte) {
	if !c.decoding {
		c.data = append(c.data, bytes...)
		return
	}
	c.Require(len(c.data) >= len(bytes), cutShort)
	c.data = c.data[copy(bytes, c.data):]
}

// Fixed visits a number in eight bytes: for random ones, and for those whose
// size must not depend on the size of the cluster.
func (c *Codec) Fixed(number *uint64) {
	var bytes [8]byte
	binary.LittleEndian.PutUint64(bytes[:], *number)
	c.Raw(bytes[:])
	if c.decoding {
		*number = binary.LittleEndian.Uint64(bytes[:])
	}
}

// Flags visits up to eight booleans in one byte.
func (c *Codec) Flags(flags ...*bool) {
	var packed [1]byte
	for i, flag := range flags {
		if *flag {
			packed[0] |= 1 << i
		}
	}
	c.Raw(packed[:])
	if c.decoding {
		c.Require(packed[0]>>len(flags) == 0, "an unknown flag is set")
		for i, flag := range flags {
			*flag = packed[0]&(1<<i) != 0
		}
	}
}

// String visits a string and its length.
func (c *Codec) String(text *string) {
	length := c.length(len(*text))
	if !c.decoding {
		c.data = append(c.data, *text...)
		return
	}
	*text, c.data = string(c.data[:length]), c.data[length:]
}

// Bytes visits a slice of bytes and its length. An empty one decodes as nil.
func (c *Codec) Bytes(bytes *[]byte) {
	if length := c.length(len(*bytes)); c.decoding && length > 0 {
		*bytes = make([]byte, length)
	}
	c.Raw(*bytes)
}

// Unsigned is the set of types that [Number] visits.
type Unsigned interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Number visits a number in as few bytes as it needs.
func Number[N Unsigned](c *Codec, number *N) {
	if !c.decoding {
		c.data = binary.AppendUvarint(c.data, uint64(*number))
		return
	}
	value, size := binary.Uvarint(c.data)
	c.Require(size != 0, cutShort)
	c.Require(size >= 0 && uint64(N(value)) == value, "a number is too large")
	if c.err == nil {
		*number, c.data = N(value), c.data[size:]
	}
}

// Enum visits a number that may be at most last.
func Enum[N Unsigned](c *Codec, number *N, last N, name string) {
	Number(c, number)
	if c.decoding && *number > last {
		c.Require(false, fmt.Sprintf("unknown %s %d", name, *number))
		*number = 0
	}
}

// List visits a slice and its length. Each element must take at least one byte.
// An empty list decodes as nil.
func List[E any](c *Codec, list *[]E, visit func(*Codec, *E)) {
	length := c.length(len(*list))
	for i := 0; i < length && c.err == nil; i++ {
		if c.decoding {
			// Growing as we go keeps a false length from claiming memory.
			*list = append(*list, *new(E))
		}
		visit(c, &(*list)[i])
	}
}

// length visits a count of things that follow, each of at least one byte.
func (c *Codec) length(count int) int {
	length := uint64(count)
	Number(c, &length)
	c.Require(length <= uint64(len(c.data)), cutShort)
	if c.err != nil {
		return 0
	}
	return int(length)
}
