package dbfile_test

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

// segment is the start of a real write-ahead log, whose IDs are these.
const (
	segment                       = "040000000000008408041000000000001e00000000000082080110d7a6b7e3021a14089fa7c08db7e7bbbc6410cd91f288d0bf9af12a0000"
	segmentMember, segmentCluster = 0x6478ef3b71b0139f, 0x2ae269fd011c88cd
)

func writeLog(t *testing.T, directory string, damage func([]byte) []byte) {
	content, err := hex.DecodeString(segment)
	check(t, err)
	log := filepath.Join(directory, "member", "wal")
	check(t, os.MkdirAll(log, 0o700))
	check(t, os.WriteFile(filepath.Join(log, "0000000000000000-0000000000000000.wal"), damage(content), 0o600))
}

func intact(content []byte) []byte { return content }

func TestEachWayToNameAMember(t *testing.T) {
	database := build(t, furnish)
	directory := dataDirectory(database)
	writeLog(t, directory, intact)
	t.Chdir(filepath.Dir(database))
	for path, want := range map[string]string{
		directory: database, directory + "/member/": database, directory + "/member/snap": database, database: database, ".": "db",
	} {
		f := open(t, path)
		same(t, "the path", []string{f.Path}, []string{want})
		same(t, "the IDs at "+path, []uint64{f.MemberID, f.ClusterID}, []uint64{segmentMember, segmentCluster})
	}
}

func TestADamagedLogGivesNoIDs(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"empty":        func([]byte) []byte { return nil },
		"cut short":    func(log []byte) []byte { return log[:30] },
		"a changed ID": func(log []byte) []byte { log[38] ^= 1; return log },
		"a huge size":  func(log []byte) []byte { log[6] = 0xff; return log },
	} {
		directory := dataDirectory(build(t, furnish))
		writeLog(t, directory, damage)
		f := open(t, directory)
		same(t, name, []uint64{f.MemberID, f.ClusterID}, []uint64{0, 0})
	}
}

func TestNothingIsChangedOrCreated(t *testing.T) {
	directory := dataDirectory(build(t, furnish))
	writeLog(t, directory, intact)
	setModes(t, directory, 0o500)
	t.Cleanup(func() { setModes(t, directory, 0o700) })
	before := inventory(t, directory)
	f := open(t, directory)
	check(t, readAll(f))
	check(t, f.Close())
	same(t, "the directory", inventory(t, directory), before)
}

func setModes(t *testing.T, directory string, mode fs.FileMode) {
	for path := range inventory(t, directory) {
		check(t, os.Chmod(path, mode))
	}
}

// inventory gives the mode, time and content of everything in a directory.
func inventory(t testing.TB, directory string) map[string]string {
	found := map[string]string{}
	check(t, filepath.Walk(directory, func(path string, info fs.FileInfo, err error) error {
		check(t, err)
		found[path] = fmt.Sprint(info.Mode(), info.ModTime())
		if !info.IsDir() {
			found[path] += fmt.Sprintf(" %x", sha256.Sum256(load(t, path)))
		}
		return nil
	}))
	return found
}
