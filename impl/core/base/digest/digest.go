// Package digest turns values into the 128 bits that agents keep and compare.
package digest

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"

	"github.com/zeebo/xxh3"
)

// Digest stands for a value. Two values with one digest are taken to be equal.
type Digest [16]byte

// String gives the digest in hex.
func (d Digest) String() string { return hex.EncodeToString(d[:]) }

// Compare orders digests, so that sets of them have one form.
func (d Digest) Compare(other Digest) int { return bytes.Compare(d[:], other[:]) }

// Algorithm is a way to make digests. All agents of a cluster must use the same.
type Algorithm uint8

const (
	// XXH3 is the default. It suits a subject that is buggy but not malicious.
	XXH3 Algorithm = iota
	// SHA256 is SHA-256 cut to its first 128 bits, for values that someone may
	// craft to collide. It is about ten times slower.
	SHA256
)

// Parse finds an algorithm by the name that String gives. The empty name is the default.
func Parse(name string) (Algorithm, error) {
	switch name {
	case "", "xxh3":
		return XXH3, nil
	case "sha256":
		return SHA256, nil
	}
	return 0, fmt.Errorf("unknown digest %q: use xxh3 or sha256", name)
}

// String names the algorithm.
func (a Algorithm) String() string {
	if a == SHA256 {
		return "sha256"
	}
	return "xxh3"
}

// Sum digests a value.
func (a Algorithm) Sum(value []byte) (sum Digest) {
	sum.Set(a.Halves(value))
	return sum
}

// Halves is Sum in a form that stays in registers, for a node's hot path.
func (a Algorithm) Halves(value []byte) (high, low uint64) {
	if a == SHA256 {
		sum := sha256.Sum256(value)
		return binary.BigEndian.Uint64(sum[:]), binary.BigEndian.Uint64(sum[8:])
	}
	sum := xxh3.Hash128(value)
	return sum.Hi, sum.Lo
}

// Set makes the digest from what Halves gave.
func (d *Digest) Set(high, low uint64) {
	binary.BigEndian.PutUint64(d[:], high)
	binary.BigEndian.PutUint64(d[8:], low)
}
