package memdisk

import (
	"io/fs"
	"math/rand/v2"
	"slices"
	"syscall"
)

// inode is a file's bytes, under however many names.
type inode struct {
	// data is what a process reads, and synced is what it was at the last sync.
	data, synced []byte
	// Since then nothing has changed below untouched, and the file has never been
	// shorter than shortest. So untouched <= shortest <= the length of each.
	untouched, shortest int
}

func (n *inode) write(data []byte, offset int) {
	if len(data) > 0 {
		n.data, n.untouched = overlay(n.data, data, offset), min(n.untouched, offset)
	}
}

func (n *inode) truncate(size int) {
	n.data = overlay(n.data, nil, size)[:size]
	n.untouched, n.shortest = min(n.untouched, size), min(n.shortest, size)
}

func (n *inode) sync() {
	n.synced = append(n.synced[:n.untouched], n.data[n.untouched:]...)
	n.untouched, n.shortest = len(n.data), len(n.data)
}

// crash may undo a truncation, and keeps none of the new bytes, all, or those up to some offset.
func (n *inode) crash(random *rand.Rand) {
	if random.IntN(2) == 0 {
		n.synced = n.synced[:n.shortest]
	}
	fresh := n.data[n.untouched:]
	kept := [...]int{0, len(fresh), random.IntN(len(fresh) + 1)}[random.IntN(3)]
	n.data = append(n.data[:0], overlay(n.synced, fresh[:kept], n.untouched)...)
	n.sync()
}

// overlay puts data into a file at an offset, after zeros if the file is too short.
func overlay(file, data []byte, offset int) []byte {
	file = append(file, make([]byte, max(offset-len(file), 0))...)
	return append(file, data[copy(file[offset:], data):]...)
}

// file implements [disk.File].
type file struct {
	owner  process
	path   string
	node   *inode
	closed bool
}

func (f *file) step() error {
	if f.closed {
		return f.failure(fs.ErrClosed)
	}
	return f.owner.step()
}

func (f *file) failure(cause error) error {
	return &fs.PathError{Op: "write", Path: f.path, Err: cause}
}

// limit is the size to which the file can grow.
func (f *file) limit() int64 {
	d := f.owner.disk
	if d.capacity == Unlimited {
		return Unlimited
	}
	return int64(len(f.node.data)) + max(d.capacity-d.Used(), 0)
}

func (f *file) WriteAt(data []byte, offset int64) (int, error) {
	fits := int(min(int64(len(data)), max(f.limit()-offset, 0)))
	dying := f.owner.life.fuse == 1 && !f.closed
	if dying {
		f.node.write(data[:f.owner.disk.random.IntN(fits+1)], int(offset))
	}
	if err := f.step(); err != nil {
		return 0, err
	}
	if f.node.write(data[:fits], int(offset)); fits < len(data) {
		return fits, f.failure(syscall.ENOSPC)
	}
	return fits, nil
}

func (f *file) Truncate(size int64) error {
	if err := f.step(); err != nil {
		return err
	}
	if size > f.limit() {
		return f.failure(syscall.ENOSPC)
	}
	f.node.truncate(int(size))
	return nil
}

func (f *file) Sync() error {
	err := f.step()
	if err == nil {
		f.node.sync()
	}
	return err
}

func (f *file) Close() error {
	if f.closed {
		return f.failure(fs.ErrClosed)
	}
	life := f.owner.life
	f.closed, life.open = true, slices.DeleteFunc(life.open, func(other *file) bool { return other == f })
	return f.owner.alive()
}
