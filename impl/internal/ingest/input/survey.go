package input

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
)

// Watch makes [Reader.Sighted] tell of these keys, in lower case, if no field reads them.
// It costs an object nothing unless that has a key which is not read.
func (r *Reader) Watch(keys ...string) { r.watched = keys }

// Sighted is the first watched key that was met, if any.
func (r *Reader) Sighted() string { return r.sighted }

func (r *Reader) sight(key []byte) {
	for _, watched := range r.watched {
		if IsWord(key, watched) {
			r.sighted, r.watched = watched, nil
		}
	}
}

// Head is the start of the text, for saying what a file looks like. Only a reader that allows tables keeps it.
func (r *Reader) Head() []byte { return r.framer.head }

// Leaf is a value that is no object, or a cell, and the path to it.
type Leaf struct{ Path, Text string }

// Leaves lists all that the current object holds. It is slow, and meant for advice.
func (r *Reader) Leaves() (leaves []Leaf) {
	if !r.IsTable() {
		return leavesOf("", r.current.text)
	}
	for i, name := range r.framer.table.header {
		leaves = append(leaves, Leaf{name, r.framer.table.row[i]})
	}
	return leaves
}

func leavesOf(prefix string, object []byte) (leaves []Leaf) {
	var members map[string]json.RawMessage
	_ = json.Unmarshal(object, &members) // What cannot be read has no leaves.
	for _, key := range slices.Sorted(maps.Keys(members)) {
		if value := members[key]; value[0] == '{' {
			leaves = append(leaves, leavesOf(prefix+key+".", value)...)
		} else {
			leaves = append(leaves, Leaf{prefix + key, string(bytes.Trim(value, `"`))})
		}
	}
	return leaves
}
