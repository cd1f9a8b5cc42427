package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	fileSuffix     = ".journal"
	lockName       = "lock"
	sealName       = "seal"
	unfinishedName = "next.tmp"
	damagedName    = "damaged.old"
)

// folder is a data directory.
type folder string

func (f folder) path(name string) string { return filepath.Join(string(f), name) }

func (f folder) file(number uint64) string { return f.path(fmt.Sprintf("%08d%s", number, fileSuffix)) }

// numbers lists the journal files, in order.
func (f folder) numbers() (numbers []uint64, _ error) {
	entries, err := os.ReadDir(string(f))
	for _, entry := range entries {
		number, err := strconv.ParseUint(strings.TrimSuffix(entry.Name(), fileSuffix), 10, 64)
		if err == nil && f.file(number) == f.path(entry.Name()) {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers, err
}

// removeBefore leaves what it cannot remove to the next compaction.
func (f folder) removeBefore(number uint64) {
	numbers, _ := f.numbers()
	for _, older := range numbers {
		if older < number {
			_ = os.Remove(f.file(older))
		}
	}
}

func (f folder) sync() error {
	directory, err := os.Open(string(f))
	if err != nil {
		return err
	}
	return errors.Join(directory.Sync(), directory.Close())
}

// The seal says that the journal lacks no proposal which it does not admit to.
// Writes are not flushed one by one, so while an agent runs the seal names the
// kernel's boot, and holds only until the machine goes down. It is a file of its
// own because removing one works even on a full disk.

const closedPrefix = "closed "

func closedSeal(number uint64, size int64) string {
	return fmt.Sprintf("%s%d %d\n", closedPrefix, number, size)
}

// runningSeal is empty where the boot cannot be told from the last.
func runningSeal() string {
	if boot := bootID(); boot != "" {
		return "running " + boot + "\n"
	}
	return ""
}

func (f folder) seal(text string) error { return os.WriteFile(f.path(sealName), []byte(text), 0o600) }

func (f folder) readSeal() string {
	text, _ := os.ReadFile(f.path(sealName)) // One that cannot be read vouches for nothing.
	return string(text)
}

func (f folder) unseal() error {
	if err := os.Remove(f.path(sealName)); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return f.sync()
}
