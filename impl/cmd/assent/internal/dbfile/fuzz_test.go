package dbfile_test

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/cmd/assent/internal/dbfile"
)

// readAll calls each way of reading, and gives the first error.
func readAll(f *dbfile.File) error {
	_, getErr := f.Get([]byte("key9"), f.Revision)
	_, leaseErr := f.Leases()
	_, _, _, authErr := f.Auth()
	return cmp.Or(getErr, leaseErr, authErr, firstError(f.Pairs(f.Compaction)), firstError(f.Pairs(f.Revision)),
		firstError(f.Events(f.Compaction+1, f.Revision)))
}

func openAndRead(t *testing.T, path string) error {
	f, err := dbfile.Open(t.Context(), path)
	if err != nil {
		return err
	}
	defer func() { check(t, f.Close()) }()
	return readAll(f)
}

// survive demands that a file is read or refused by name. Recovering from a panic
// does not count: a file that passes the checks must not make bbolt panic at all.
func survive(t *testing.T, path string) {
	t.Helper()
	err := openAndRead(t, path)
	if text := fmt.Sprint(err); err != nil && (!strings.HasPrefix(text, path) || strings.Contains(text, "a page cannot be read")) {
		t.Fatal(err)
	}
}

// FuzzDatabase overwrites two stretches of a sound database. Mutating whole files
// would spend the time on their padding.
func FuzzDatabase(f *testing.F) {
	sound := load(f, build(f, furnish))
	path := save(f, sound)
	for page := range uint16(len(sound) / pageSize) {
		f.Add(page*pageSize+8, []byte{1}, page*pageSize+24, []byte{byte(page)})
	}
	f.Fuzz(func(t *testing.T, first uint16, firstBytes []byte, second uint16, secondBytes []byte) {
		damaged := slices.Clone(sound)
		copy(damaged[int(first)%len(sound):], firstBytes)
		copy(damaged[int(second)%len(sound):], secondBytes)
		overwrite(t, path, damaged)
		survive(t, path)
	})
}

func TestAnyOneByteChanged(t *testing.T) {
	path := build(t, furnish)
	database := load(t, path)
	for offset, original := range database {
		// Long runs of one byte are padding, or the inside of a value.
		if offset >= 32 && !slices.ContainsFunc(database[offset-32:offset], func(b byte) bool { return b != original }) {
			continue
		}
		database[offset] ^= 1 << (offset % 7)
		overwrite(t, path, database)
		survive(t, path)
		database[offset] = original
	}
}

// overwrite does not truncate, which makes some file systems flush.
func overwrite(t *testing.T, path string, content []byte) {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	check(t, err)
	_, err = file.Write(content)
	check(t, cmp.Or(err, file.Close()))
}
