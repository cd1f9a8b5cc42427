package disk_test

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

func TestTheRealDiskTellsItsFailuresApart(t *testing.T) {
	d, dir := disk.Real{}, t.TempDir()
	absent := filepath.Join(dir, "absent", "file")
	_, lock := d.Lock(absent)
	_, list := d.List(absent)
	file, open := d.Open(absent)
	for i, err := range []error{lock, list, open, d.SyncDir(absent)} {
		if !errors.Is(err, fs.ErrNotExist) || file != nil {
			t.Errorf("call %d gives %v, and the file is %v", i+1, err, file)
		}
	}
	held, err := d.Lock(filepath.Join(dir, "lock"))
	if err != nil {
		t.Fatal(err)
	}
	_, again := d.Lock(filepath.Join(dir, "lock"))
	names, err := d.List(dir)
	if err = errors.Join(err, d.SyncDir(dir), held.Close()); err != nil || !errors.Is(again, disk.ErrLocked) || !slices.Equal(names, []string{"lock"}) {
		t.Errorf("a second lock gives %v, the names are %q, and the error %v", again, names, err)
	}
}
