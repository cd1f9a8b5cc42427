// Package kv is the state machine that the demo's clusters replicate.
package kv

import (
	"crypto/sha256"
	"maps"
	"slices"
	"strings"
)

// DigestEvery is how many slots lie between two state digests.
const DigestEvery = 100

// Store maps keys to values. A command is one line of the form "key=value".
type Store map[string]string

// Apply carries out a command, and ignores anything else.
func (s Store) Apply(command string) {
	if key, value, found := strings.Cut(command, "="); found {
		s[key] = value
	}
}

// Snapshot gives the commands that rebuild the store, in one fixed order.
func (s Store) Snapshot() []byte {
	var snapshot []byte
	for _, key := range slices.Sorted(maps.Keys(s)) {
		snapshot = append(snapshot, key+"="+s[key]+"\n"...)
	}
	return snapshot
}

// Restore rebuilds a store from a snapshot.
func Restore(snapshot []byte) Store {
	store := Store{}
	for command := range strings.SplitSeq(string(snapshot), "\n") {
		store.Apply(command)
	}
	return store
}

// Digest is equal for equal stores.
func (s Store) Digest() []byte {
	sum := sha256.Sum256(s.Snapshot())
	return sum[:]
}
