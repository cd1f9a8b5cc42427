package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

const (
	fileSuffix     = ".journal"
	lockName       = "lock"
	sealName       = "seal"
	unfinishedName = "next.tmp"
	damagedName    = "damaged.old"
)

// folder is a data directory.
type folder struct {
	disk.Disk
	dir string
}

func (f folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f folder) file(number uint64) string { return f.path(fmt.Sprintf("%08d%s", number, fileSuffix)) }

// numbers lists the journal files, in order.
func (f folder) numbers() (numbers []uint64, _ error) {
	names, err := f.List(f.dir)
	for _, name := range names {
		number, err := strconv.ParseUint(strings.TrimSuffix(name, fileSuffix), 10, 64)
		if err == nil && f.file(number) == f.path(name) {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers, err
}

// before reads those of the files before one that can be read, the latest first.
func (f folder) before(number uint64) iter.Seq2[uint64, []byte] {
	return func(yield func(uint64, []byte) bool) {
		numbers, _ := f.numbers()
		for _, older := range slices.Backward(numbers) {
			if older >= number {
				continue
			}
			if data, err := f.Read(f.file(older)); err == nil && !yield(older, data) {
				return
			}
		}
	}
}

// removeBefore leaves what it cannot remove to the next compaction.
func (f folder) removeBefore(number uint64) {
	numbers, _ := f.numbers()
	for _, older := range numbers {
		if older < number {
			_ = f.Remove(f.file(older))
		}
	}
}

func (f folder) sync() error { return f.SyncDir(f.dir) }

// The seal says that the journal lacks no proposal which it does not admit to.
// Writes are not flushed one by one, so while an agent runs the seal names the
// kernel's boot, and holds only until the machine goes down. It is a file of its
// own because removing one works even on a full disk.

const closedPrefix = "closed "

func closedSeal(number uint64, size int64) string {
	return fmt.Sprintf("%s%d %d\n", closedPrefix, number, size)
}

// isClosedSeal is false of one that a full disk or a crash has cut short.
func isClosedSeal(seal string) bool {
	return strings.HasPrefix(seal, closedPrefix) && strings.HasSuffix(seal, "\n")
}

// runningSeal is empty where the boot cannot be told from the last.
func (f folder) runningSeal() string {
	if boot := f.BootID(); boot != "" {
		return "running " + boot + "\n"
	}
	return ""
}

func (f folder) seal(text string) error {
	file, err := f.Create(f.path(sealName))
	if err != nil {
		return err
	}
	_, err = file.WriteAt([]byte(text), 0)
	return errors.Join(err, file.Close())
}

func (f folder) readSeal() string {
	text, _ := f.Read(f.path(sealName)) // One that cannot be read vouches for nothing.
	return string(text)
}

func (f folder) unseal() error {
	if err := f.Remove(f.path(sealName)); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return f.sync()
}
