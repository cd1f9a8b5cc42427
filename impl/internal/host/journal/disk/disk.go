// Package disk is all that a journal needs from the operating system. [Real] is
// the machine's own, and package memdisk has one for tests and the simulator.
package disk

import (
	"errors"
	"io"
)

// ErrLocked is the failure of Lock when another has the lock.
var ErrLocked = errors.New("the lock is taken")

// Disk is the operating system as one process sees it. Its errors are those of package os.
//
// What is written outlives the process at once. It outlives the machine only
// after Sync, for a file's bytes, or SyncDir, for the names in a directory.
type Disk interface {
	// MakeDir makes a directory and its parents, unless they are there.
	MakeDir(dir string) error
	// List names what a directory holds.
	List(dir string) ([]string, error)
	SyncDir(dir string) error
	// Lock does not wait. The lock lasts until it is closed or the process dies.
	Lock(path string) (io.Closer, error)

	Read(path string) ([]byte, error)
	// Create makes a file or empties it. Open takes one as it is.
	Create(path string) (File, error)
	Open(path string) (File, error)
	Rename(from, to string) error
	Link(from, to string) error
	Remove(path string) error

	// BootID is new each time the kernel starts. It is empty where there is none.
	BootID() string
	Random() uint64
	// Background returns a new group of tasks.
	Background() Tasks
}

// File is a file that is open for writing.
type File interface {
	io.WriterAt
	io.Closer
	Truncate(size int64) error
	Sync() error
}

// Tasks runs functions for a caller that does not want to wait for them yet.
type Tasks interface {
	Go(task func())
	Wait()
}
