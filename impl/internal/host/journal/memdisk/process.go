package memdisk

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

// ErrKilled is the failure of every call by a process that is dead.
var ErrKilled = errors.New("the process has been killed")

// process implements [disk.Disk] for one life.
type process struct {
	disk *Disk
	life *life
}

func (p process) alive() error {
	if p.life.over {
		return ErrKilled
	}
	return nil
}

// step comes before each change, and is where a planned kill falls.
func (p process) step() error {
	if p.life.fuse == 1 {
		*p.life = life{over: true}
	}
	p.life.fuse = max(p.life.fuse-1, 0)
	return p.alive()
}

func (p process) hasFile(path string) error { return missing(path, p.disk.names[path] == nil) }

func (p process) hasDir(dir string) error { return missing(dir, !p.disk.dirs[filepath.Clean(dir)]) }

func missing(path string, is bool) error {
	if is {
		return &fs.PathError{Op: "find", Path: path, Err: fs.ErrNotExist}
	}
	return nil
}

func (p process) MakeDir(dir string) error {
	if err := p.step(); err != nil {
		return err
	}
	for dir = filepath.Clean(dir); !p.disk.dirs[dir]; dir = filepath.Dir(dir) {
		p.disk.dirs[dir] = true
	}
	return nil
}

func (p process) List(dir string) (names []string, _ error) {
	if err := cmp.Or(p.alive(), p.hasDir(dir)); err != nil {
		return nil, err
	}
	for path := range p.disk.names {
		if filepath.Dir(path) == filepath.Clean(dir) {
			names = append(names, filepath.Base(path))
		}
	}
	slices.Sort(names)
	return names, nil
}

func (p process) SyncDir(dir string) error {
	if err := cmp.Or(p.step(), p.hasDir(dir)); err != nil {
		return err
	}
	var elsewhere []change
	for _, change := range p.disk.changes {
		if filepath.Dir(cmp.Or(change.to, change.from)) == filepath.Clean(dir) {
			change.apply(p.disk.syncedNames)
		} else {
			elsewhere = append(elsewhere, change)
		}
	}
	p.disk.changes = elsewhere
	return nil
}

func (p process) Lock(path string) (io.Closer, error) {
	if err := cmp.Or(p.step(), p.hasDir(filepath.Dir(path))); err != nil {
		return nil, err
	}
	if p.life.locks[path] {
		return nil, disk.ErrLocked
	}
	p.life.locks[path] = true
	return lock{p, path}, nil
}

type lock struct {
	owner process
	path  string
}

func (l lock) Close() error {
	delete(l.owner.life.locks, l.path)
	return l.owner.alive()
}

func (p process) Read(path string) ([]byte, error) {
	if err := cmp.Or(p.alive(), p.hasFile(path)); err != nil {
		return nil, err
	}
	return slices.Clone(p.disk.names[path].data), nil
}

func (p process) Create(path string) (disk.File, error) {
	if err := cmp.Or(p.step(), p.hasDir(filepath.Dir(path))); err != nil {
		return nil, err
	}
	if p.disk.names[path] == nil {
		p.disk.change(change{to: path, node: &inode{}})
	}
	p.disk.names[path].truncate(0)
	return p.Open(path)
}

func (p process) Open(path string) (disk.File, error) {
	if err := cmp.Or(p.alive(), p.hasFile(path)); err != nil {
		return nil, err
	}
	opened := &file{owner: p, path: path, node: p.disk.names[path]}
	p.life.open = append(p.life.open, opened)
	return opened, nil
}

func (p process) Rename(from, to string) error {
	if err := cmp.Or(p.step(), p.hasFile(from), p.hasDir(filepath.Dir(to))); err != nil {
		return err
	}
	p.disk.change(change{from: from, to: to, node: p.disk.names[from]})
	return nil
}

func (p process) Link(from, to string) error {
	if err := cmp.Or(p.step(), p.hasFile(from), p.hasDir(filepath.Dir(to))); err != nil {
		return err
	}
	if p.disk.names[to] != nil {
		return &fs.PathError{Op: "link", Path: to, Err: fs.ErrExist}
	}
	p.disk.change(change{to: to, node: p.disk.names[from]})
	return nil
}

func (p process) Remove(path string) error {
	if err := cmp.Or(p.step(), p.hasFile(path)); err != nil {
		return err
	}
	p.disk.change(change{from: path})
	return nil
}

func (p process) BootID() string { return "boot-" + strconv.Itoa(p.disk.boots) }

func (p process) Random() uint64 { return p.disk.random.Uint64() }

func (p process) Background() disk.Tasks {
	group := &tasks{life: p.life}
	p.life.tasks = append(p.life.tasks, group)
	return group
}

// tasks puts its functions off for as long as it may.
type tasks struct {
	life    *life
	waiting []func()
}

func (t *tasks) Go(task func()) { t.waiting = append(t.waiting, task) }

func (t *tasks) Wait() {
	for len(t.waiting) > 0 && !t.life.over {
		task := t.waiting[0]
		t.waiting = t.waiting[1:]
		task()
	}
}
