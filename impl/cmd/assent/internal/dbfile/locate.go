package dbfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// locate gives the path of the database that the user means by path.
func locate(path string) (string, error) {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return path, err
	}
	for _, below := range []string{"member/snap/db", "snap/db", "db"} {
		database := filepath.Join(path, below)
		info, err := os.Stat(database)
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || err == nil && info.IsDir() {
			continue
		}
		return database, err
	}
	return "", errors.New("a directory with no etcd database: it has no member/snap/db, snap/db or db")
}

// openRegular opens a file for reading. It looks first, because opening a pipe
// waits for a writer, and opening a device can have effects.
func openRegular(path string) (*os.File, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s, not a regular file: save the database to a file first", kindOf(info.Mode()))
	}
	return os.Open(path)
}

func kindOf(mode fs.FileMode) string {
	switch {
	case mode&fs.ModeNamedPipe != 0:
		return "a pipe"
	case mode&fs.ModeDevice != 0:
		return "a device"
	case mode&fs.ModeSocket != 0:
		return "a socket"
	default:
		return "a special file"
	}
}
