package memdisk

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

func expect(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func write(file disk.File, text string, offset int64) error {
	_, err := file.WriteAt([]byte(text), offset)
	return err
}

// started returns a disk on which the file d/a is open, and has been synced with "old" in it.
func started(t *testing.T, seed uint64) (*Disk, disk.Disk, disk.File) {
	d := New(seed)
	p := d.Start()
	expect(t, p.MakeDir("d"), nil)
	file, err := p.Create("d/a")
	expect(t, err, nil)
	expect(t, cmp.Or(write(file, "old", 0), file.Sync(), p.SyncDir("d")), nil)
	return d, p, file
}

func contents(t *testing.T, d *Disk) string {
	p := d.Start()
	names, err := p.List("d")
	expect(t, err, nil)
	for i, name := range names {
		data, err := p.Read("d/" + name)
		expect(t, err, nil)
		names[i] += "=" + string(data)
	}
	return strings.Join(names, " ")
}

func TestFullDiskStoresWhatFits(t *testing.T) {
	d, p, file := started(t, 1)
	d.SetCapacity(5)
	expect(t, write(file, "more", 3), syscall.ENOSPC)
	d.SetCapacity(0)
	expect(t, write(file, "O", 0), nil)
	if got := contents(t, d); got != "a=Oldmo" {
		t.Errorf("the disk holds %q", got)
	}
	var used []int64
	for _, step := range []func() error{
		func() error { return p.Link("d/a", "d/b") },
		func() error { return cmp.Or(p.Remove("d/a"), p.Remove("d/b")) },
		file.Close,
	} {
		expect(t, step(), nil)
		used = append(used, d.Used())
	}
	if !slices.Equal(used, []int64{5, 5, 0}) {
		t.Errorf("with two names, then none, then closed, the file takes %v bytes", used)
	}
	expect(t, p.Remove("d/a"), fs.ErrNotExist)
}

func TestKillEndsTheProcessAndKeepsItsWrites(t *testing.T) {
	d, p, file := started(t, 1)
	_, err := p.Lock("d/lock")
	expect(t, cmp.Or(err, write(file, "er", 3)), nil)
	_, err = p.Lock("d/lock")
	expect(t, err, disk.ErrLocked)
	tasks, ran, boot := p.Background(), 0, p.BootID()
	tasks.Go(func() { ran++ })
	d.Settle()
	tasks.Go(func() { ran++ })
	d.Kill()
	tasks.Wait()
	_, err = d.Start().Lock("d/lock")
	expect(t, err, nil)
	expect(t, write(file, "x", 0), ErrKilled)
	expect(t, p.Remove("d/a"), ErrKilled)
	if got := contents(t, d); got != "a=older" || ran != 1 || d.Start().BootID() != boot {
		t.Errorf("the disk holds %q, %d tasks ran, and the boot is %s", got, ran, d.Start().BootID())
	}
	if d.PowerCut(); d.Start().BootID() == boot {
		t.Error("the boot is the same after a power cut")
	}
}

func TestWhatACrashCanLeave(t *testing.T) {
	for name, c := range map[string]struct {
		act  func(*Disk, disk.Disk, disk.File) error
		want []string
	}{
		"an append": {want: []string{"a=old", "a=olde", "a=older"}, act: func(_ *Disk, _ disk.Disk, f disk.File) error {
			return write(f, "er", 3)
		}},
		"an overwrite": {want: []string{"a=OLd", "a=Old", "a=old"}, act: func(_ *Disk, _ disk.Disk, f disk.File) error {
			return write(f, "OL", 0)
		}},
		"a truncation": {want: []string{"a=o", "a=old"}, act: func(_ *Disk, _ disk.Disk, f disk.File) error {
			return f.Truncate(1)
		}},
		"a rename": {want: []string{"a=old", "b=old"}, act: func(_ *Disk, p disk.Disk, _ disk.File) error {
			return p.Rename("d/a", "d/b")
		}},
		"all of them, synced": {want: []string{"b=on"}, act: func(_ *Disk, p disk.Disk, f disk.File) error {
			return cmp.Or(f.Truncate(1), write(f, "n", 1), p.Rename("d/a", "d/b"), f.Sync(), p.SyncDir("d"))
		}},
		"a kill in the third step": {want: []string{"a=olde", "a=older", "a=olders"}, act: func(d *Disk, _ disk.Disk, f disk.File) error {
			d.KillAfter(2)
			err := cmp.Or(write(f, "e", 3), f.Sync())
			expect(t, write(f, "rs", 4), ErrKilled)
			return err
		}},
	} {
		seen := map[string]bool{}
		for seed := range uint64(200) {
			run := func() string {
				d, p, file := started(t, seed)
				expect(t, c.act(d, p, file), nil)
				d.PowerCut()
				return contents(t, d)
			}
			left := run()
			if seen[left] = true; run() != left {
				t.Fatalf("%s: seed %d gives two results", name, seed)
			}
		}
		if got := slices.Sorted(maps.Keys(seen)); !slices.Equal(got, c.want) {
			t.Errorf("%s leaves %q, want %q", name, got, c.want)
		}
	}
}
