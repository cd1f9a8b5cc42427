package disk

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"sync"

	"github.com/gofrs/flock"
)

// Real is this machine's operating system. Only the owner may read what it makes.
type Real struct{}

// MakeDir implements [Disk].
func (Real) MakeDir(dir string) error { return os.MkdirAll(dir, 0o700) }

// List implements [Disk].
func (Real) List(dir string) (names []string, _ error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names, err
}

// SyncDir implements [Disk].
func (Real) SyncDir(dir string) error {
	directory, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(directory.Sync(), directory.Close())
}

// Lock implements [Disk].
func (Real) Lock(path string) (io.Closer, error) {
	lock := flock.New(path)
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, err
	case !locked:
		return nil, ErrLocked
	}
	return lock, nil
}

// Read implements [Disk].
func (Real) Read(path string) ([]byte, error) { return os.ReadFile(path) }

// Create implements [Disk].
func (Real) Create(path string) (File, error) { return openFile(path, os.O_CREATE|os.O_TRUNC) }

// Open implements [Disk].
func (Real) Open(path string) (File, error) { return openFile(path, 0) }

func openFile(path string, flags int) (File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|flags, 0o600)
	if err != nil {
		return nil, err
	}
	return file, nil
}

// Rename implements [Disk].
func (Real) Rename(from, to string) error { return os.Rename(from, to) }

// Link implements [Disk].
func (Real) Link(from, to string) error { return os.Link(from, to) }

// Remove implements [Disk].
func (Real) Remove(path string) error { return os.Remove(path) }

// Random implements [Disk].
func (Real) Random() uint64 { return rand.Uint64() }

// Background implements [Disk], with a goroutine for each task.
func (Real) Background() Tasks { return new(sync.WaitGroup) }
