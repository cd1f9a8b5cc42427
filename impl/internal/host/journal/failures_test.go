package journal

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal/disk"
	"github.com/assent-go/assent/impl/internal/host/journal/memdisk"
)

// failing is a disk that lists its calls, fails some of them, and counts what is open.
type failing struct {
	disk.Disk
	// fails is asked about each call, such as "Sync 00000001.journal". It may be nil.
	fails func(call string) error
	// On a real disk, a journal closes and syncs old files in the background.
	mutex sync.Mutex
	calls []string
	open  int
}

func (f *failing) opened(files int) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.open += files
}

func (f *failing) call(name, path string) error {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	call := name + " " + filepath.Base(path)
	if f.calls = append(f.calls, call); f.fails != nil && f.fails(call) != nil {
		return &fs.PathError{Op: name, Path: path, Err: f.fails(call)}
	}
	return nil
}

func (f *failing) do(name, path string, act func() error) error {
	if err := f.call(name, path); err != nil {
		return err
	}
	return act()
}

func get[T any](f *failing, name, path string, act func(string) (T, error)) (got T, err error) {
	if err = f.call(name, path); err == nil {
		got, err = act(path)
	}
	return got, err
}

func (f *failing) MakeDir(dir string) error {
	return f.do("MakeDir", dir, func() error { return f.Disk.MakeDir(dir) })
}

func (f *failing) SyncDir(dir string) error {
	return f.do("SyncDir", dir, func() error { return f.Disk.SyncDir(dir) })
}

func (f *failing) Remove(path string) error {
	return f.do("Remove", path, func() error { return f.Disk.Remove(path) })
}

func (f *failing) Rename(from, to string) error {
	return f.do("Rename", from, func() error { return f.Disk.Rename(from, to) })
}

func (f *failing) List(dir string) ([]string, error)   { return get(f, "List", dir, f.Disk.List) }
func (f *failing) Read(path string) ([]byte, error)    { return get(f, "Read", path, f.Disk.Read) }
func (f *failing) Lock(path string) (io.Closer, error) { return get(f, "Lock", path, f.Disk.Lock) }
func (f *failing) Create(path string) (disk.File, error) {
	return f.file("Create", path, f.Disk.Create)
}
func (f *failing) Open(path string) (disk.File, error) { return f.file("Open", path, f.Disk.Open) }

func (f *failing) file(name, path string, open func(string) (disk.File, error)) (disk.File, error) {
	file, err := get(f, name, path, open)
	if err != nil {
		return nil, err
	}
	f.opened(1)
	return failingFile{file, f, path}, nil
}

type failingFile struct {
	disk.File
	on   *failing
	path string
}

func (f failingFile) WriteAt(data []byte, offset int64) (int, error) {
	return get(f.on, "WriteAt", f.path, func(string) (int, error) { return f.File.WriteAt(data, offset) })
}

func (f failingFile) Sync() error { return f.on.do("Sync", f.path, f.File.Sync) }

func (f failingFile) Truncate(size int64) error {
	return f.on.do("Truncate", f.path, func() error { return f.File.Truncate(size) })
}

func (f failingFile) Close() error {
	f.on.opened(-1)
	return f.File.Close()
}

// bench is a directory on a disk in memory, and the log of the journals that use it.
type bench struct {
	*testing.T
	*failing
	memory *memdisk.Disk
	config Config
	log    strings.Builder
}

func newBench(t *testing.T) *bench {
	b := &bench{T: t, memory: memdisk.New(1), config: configIn("data")}
	b.config.Logger = slog.New(slog.NewTextHandler(&b.log, nil))
	b.restart()
	return b
}

// restart kills the process, if there is one, and starts another.
func (b *bench) restart() {
	b.memory.Kill()
	b.failing = &failing{Disk: b.memory.Start()}
	b.config.Disk = b.failing
}

func (b *bench) fail(call string, err error) {
	b.fails = func(made string) error { return map[bool]error{true: err}[strings.HasPrefix(made, call)] }
}

// used leaves a journal that was closed after some work.
func (b *bench) used() *writer {
	w := open(b, b.config)
	w.work(5)
	w.save()
	check(b, w.Close())
	return w
}

// damage changes the last byte of the first file.
func (b *bench) damage() {
	w := b.used()
	file, err := b.Open(w.path())
	check(b, err)
	_, err = file.WriteAt([]byte{0xee}, w.size-1)
	check(b, errors.Join(err, file.Close()))
}

func (b *bench) expectFiles(want ...string) {
	b.Helper()
	names, err := b.Disk.List("data")
	if names = slices.DeleteFunc(names, func(name string) bool { return name == lockName }); err != nil || !slices.Equal(slices.Sorted(slices.Values(names)), want) {
		b.Errorf("the files are %q, want %q: %v", names, want, err)
	}
}

func (b *bench) expectLogged(want ...string) {
	b.Helper()
	lines := slices.Collect(strings.Lines(b.log.String()))
	if b.log.Reset(); !slices.EqualFunc(lines, want, strings.Contains) {
		b.Errorf("the log is %q, want %q", lines, want)
	}
}

func (b *bench) expectError(err error, want string) {
	b.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		b.Errorf("got %v, want an error with %q", err, want)
	}
}

func TestOpenFailsIfACallThatItNeedsDoesAndHoldsNothing(t *testing.T) {
	fresh, used := func(*bench) {}, func(b *bench) { b.used() }
	reborn := func(b *bench) {
		b.used()
		b.config.Identity.Incarnation++
	}
	for _, c := range []struct {
		before     func(*bench)
		call, want string
	}{
		{fresh, "MakeDir", "cannot make the data directory"},
		{fresh, "Lock", "cannot lock the data directory"},
		{fresh, "Create next.tmp", "cannot begin a journal file"},
		{fresh, "WriteAt next.tmp", "cannot write a journal file"},
		{fresh, "Rename", "cannot write a journal file"},
		{fresh, "Remove seal", "cannot use the journal"},
		{used, "List", "cannot use the journal"},
		{used, "Read 00000001", "cannot use the journal"},
		{used, "Remove seal", "cannot use the journal"},
		{used, "SyncDir", "cannot use the journal"},
		{used, "Open", "cannot use the journal"},
		{used, "Truncate", "cannot use the journal"},
		{reborn, "Remove seal", "cannot use the journal"},
		{reborn, "Rename 00000001", "cannot use the journal"},
	} {
		b := newBench(t)
		c.before(b)
		b.fail(c.call, syscall.EIO)
		_, _, err := Open(b.config)
		if b.expectError(err, c.want); !errors.Is(err, syscall.EIO) || b.open > 0 {
			t.Errorf("%s: got %v, with %d files open", c.call, err, b.open)
		}
		b.fails = nil
		if w := open(t, b.config); w.Damage != "" || w.Close() != nil || b.open > 0 {
			t.Errorf("%s: the next try finds the damage %q, and leaves %d files open", c.call, w.Damage, b.open)
		}
	}
}

func TestAWriteThatFailsIsUndoneNamedAndAdmitted(t *testing.T) {
	for _, cause := range []error{syscall.EIO, syscall.ENOSPC, syscall.EDQUOT} {
		b := newBench(t)
		w := open(t, b.config)
		w.work(1)
		b.fail("WriteAt", cause)
		b.expectError(w.add(&record.Batch{Lost: true}), "cannot write the journal: WriteAt data/00000001.journal")
		b.expectFiles("00000001.journal")
		if full := !errors.Is(cause, syscall.EIO); w.Staged() || w.Bloated() != full || w.Commit() != nil {
			t.Errorf("%v: staged is %v, and bloated is %v", cause, w.Staged(), w.Bloated())
		}
		b.fails = nil
		check(t, w.Close())
		again := open(t, b.config)
		if again.expectSameAs(w); !again.Losing {
			t.Errorf("%v: the next run does not admit to a loss", cause)
		}
	}
}

func TestTheSealIsWrittenOnceAndOnlyOverWhatIsOnTheDisk(t *testing.T) {
	b := newBench(t)
	b.fail("Create seal", syscall.EIO)
	w := open(t, b.config)
	b.expectFiles("00000001.journal")
	b.fails, b.calls = nil, nil
	w.save()
	w.save()
	if want := []string{"WriteAt next.tmp", "Create seal", "WriteAt seal", "WriteAt next.tmp"}; !slices.Equal(b.calls, want) {
		t.Errorf("two memos take the calls %q", b.calls)
	}
	b.fail("Sync ", syscall.EIO)
	w.Sync()
	b.expectError(w.Close(), "cannot close the journal")
	b.expectLogged("cannot move the journal to the disk")
	if seal := w.folder.readSeal(); isClosedSeal(seal) {
		t.Errorf("the seal says %q", seal)
	}
}

func TestTheFileBeforeStaysUntilTheNextIsOnTheDisk(t *testing.T) {
	for call, cause := range map[string]error{"Sync ": fs.ErrClosed, "SyncDir": syscall.EIO, "Remove 00000001": syscall.EIO} {
		b := newBench(t)
		w := open(t, b.config)
		w.work(2)
		b.fail(call, cause)
		check(t, w.Compact(w.Facts, &w.Memo))
		b.memory.Settle()
		b.expectFiles("00000001.journal", "00000002.journal", sealName)
		if b.expectLogged(); b.open != 1 {
			t.Errorf("%s: %d files are open", call, b.open)
		}
		b.restart()
		open(t, b.config).expectSameAs(w)
		b.expectFiles("00000002.journal", sealName)
	}
}

func TestADamagedFileIsKeptUntilItsRoomIsNeeded(t *testing.T) {
	for _, call := range []string{"WriteAt", "Create next.tmp"} {
		b := newBench(t)
		b.damage()
		w := open(t, b.config)
		b.memory.Settle()
		b.expectFiles("00000002.journal", damagedName, sealName)
		write := func() error { return w.Compact(w.Facts, &w.Memo) }
		if call == "WriteAt" {
			write = func() error { return w.add(&record.Batch{Lost: true}) }
		}
		b.fail(call, syscall.EIO)
		b.expectError(write(), "input/output error")
		b.expectLogged()
		b.fails = func(made string) error {
			if _, err := b.Disk.Read("data/" + damagedName); err == nil && strings.HasPrefix(made, call) {
				return syscall.ENOSPC
			}
			return nil
		}
		check(t, write())
		b.expectLogged("the copy of a damaged journal is deleted")
	}
}

func TestADamagedFileStaysInUseIfItCannotBeRepaired(t *testing.T) {
	b := newBench(t)
	b.damage()
	b.fail("Create next.tmp", syscall.EIO)
	w := open(t, b.config)
	b.expectLogged("the damaged journal stays in use")
	before := w.Facts.Log.Len()
	if w.work(5); !strings.Contains(w.Damage, "were damaged") || !w.Bloated() {
		t.Errorf("the damage is %q, and bloated is %v", w.Damage, w.Bloated())
	}
	b.restart()
	if again := open(t, b.config); again.Facts.Log.Len() != w.Facts.Log.Len() || again.Facts.Log.Len() == before {
		t.Errorf("%d slots were read, %d held, and %d are back", before, w.Facts.Log.Len(), again.Facts.Log.Len())
	}
}

func TestADamagedHeadIsNotTakenForAnOldOne(t *testing.T) {
	b := newBench(t)
	file, err := b.Open(b.used().path())
	check(t, err)
	_, err = file.WriteAt([]byte{0xee}, 0)
	check(t, errors.Join(err, file.Close()))
	b.fail("Create next.tmp", syscall.EIO)
	open(t, b.config)
	b.expectLogged("the damaged journal stays in use")
}

func TestAnOldFormatIsKeptIfItCannotBeWrittenAnew(t *testing.T) {
	for _, failure := range []error{nil, syscall.EIO} {
		b := newBench(t)
		b.config.Dir, b.Disk = t.TempDir(), disk.Real{}
		check(t, os.CopyFS(b.config.Dir, os.DirFS("testdata/format-1")))
		b.fail("Create next.tmp", failure)
		check(t, open(t, b.config).Close())
		b.expectLogged(map[bool][]string{true: {"keeps its old head"}}[failure != nil]...)
	}
}

func TestOnlyItsOwnFilesAreTheJournals(t *testing.T) {
	b := newBench(t)
	w := b.used()
	for _, name := range []string{"7.journal", "00000009", "notes.journal"} {
		_, err := b.Disk.Create("data/" + name)
		check(t, err)
	}
	open(t, b.config).expectSameAs(w)
	b.expectLogged()
}

func TestANewIncarnationSetsAsideTheLastFileAndDropsTheRest(t *testing.T) {
	b := newBench(t)
	w := open(t, b.config)
	b.fail("Remove 00000001", syscall.EIO)
	check(t, errors.Join(w.Compact(w.Facts, &w.Memo), w.Close()))
	b.restart()
	b.config.Identity.Incarnation++
	// The run ends before it has a file of its own, so the old ones must not pass for it.
	b.fail("Create next.tmp", syscall.EIO)
	_, _, err := Open(b.config)
	b.expectError(err, "cannot begin")
	b.expectFiles("incarnation-1.old")
	b.expectLogged("a new incarnation begins")
}

func TestAFileIsBloatedOnceItHasDoubledAndTakesNoMoreAtItsCeiling(t *testing.T) {
	b := newBench(t)
	b.config.Slack = 1000
	w := open(t, b.config)
	// Each of these adds one byte to a block.
	fill := func(size int64) error {
		for range size - w.size - headerSize {
			w.Stage(agent.Log{}, &record.Batch{Lost: true})
		}
		return w.Commit()
	}
	check(t, fill(2*w.base+1000))
	early := w.Bloated()
	if w.save(); early || !w.Bloated() {
		t.Errorf("bloated is %v at the bound, and %v beyond it", early, w.Bloated())
	}
	b.fail("Create next.tmp", syscall.EIO)
	b.expectError(w.Compact(w.Facts, &w.Memo), "cannot begin")
	check(t, fill(2*w.base+2000))
	b.expectError(w.add(&record.Batch{Lost: true}), "may not grow until it has been compacted: cannot begin")
	b.fails = nil
	if overgrown := w.Overgrown(); w.Compact(w.Facts, &w.Memo) != nil || !overgrown || w.Overgrown() || w.Bloated() {
		t.Errorf("overgrown was %v and is %v, and bloated is %v", overgrown, w.Overgrown(), w.Bloated())
	}
	check(t, fill(2*defaultSlack))
	if cap(w.buffer) > defaultSlack {
		t.Errorf("a buffer of %d bytes is kept", cap(w.buffer))
	}
}

func TestACutThatFailsIsLoggedAndLosesNothing(t *testing.T) {
	for _, call := range []string{"Read", "Open", "WriteAt 00000001", "Sync 00000001", "Truncate", "none"} {
		b := newBench(t)
		b.config.Slack = 100
		w := open(t, b.config)
		w.work(400)
		w.save()
		size := w.size
		b.memory.SetCapacity(b.memory.Used())
		b.fail(call, syscall.EIO)
		if err := w.Compact(w.Facts, &w.Memo); call == "none" {
			check(t, err)
			b.expectLogged("its end is cut off")
		} else {
			b.expectError(err, "no space left")
			b.expectLogged("its end is cut off", "the journal cannot be cut")
			if data, _ := b.Disk.Read(w.path()); int64(len(data)) != size || w.size != size {
				t.Errorf("%s: %d bytes have become %d, and it writes at %d", call, size, len(data), w.size)
			}
		}
		if b.memory.Settle(); b.open != 1 {
			t.Errorf("%s: %d files are open", call, b.open)
		}
	}
}

func TestABlockThatMakesNoSenseIsDamage(t *testing.T) {
	for _, payload := range [][]byte{{olderRejectsItem + 1}, {forgottenItem, byte(record.LaneCount), 1}, {emptyItem, 2, 1}, {proposalItem, 1}} {
		b := newBench(t)
		w := open(t, b.config)
		w.buffer = append(beginBlock(nil), payload...)
		check(t, errors.Join(w.Commit(), w.Close()))
		if got, want := open(t, b.config).Damage, fmt.Sprint(headerSize+len(payload), " bytes of"); !strings.HasPrefix(got, want) {
			t.Errorf("%v: the damage is %q", payload, got)
		}
	}
}

func TestAHeadIsReadOnlyIfItIsWholeAndOurs(t *testing.T) {
	ours := headOf(Identity{ID: "a"})
	for name, c := range map[string]struct {
		payload []byte
		read    bool
	}{
		"ours":           {ours.appendTo(nil), true},
		"a later one":    {append(head{magic: magic, version: formatVersion + 1}.appendTo(nil), 1), true},
		"a byte too far": {append(ours.appendTo(nil), 1), false},
		"another magic":  {head{"other", formatVersion, ours.Identity}.appendTo(nil), false},
	} {
		if _, size := readHead(endBlock(append(beginBlock(nil), c.payload...), headSeed)); (size > 0) != c.read {
			t.Errorf("%s: the size is %d", name, size)
		}
	}
	if err := (head{magic, oldestVersion - 1, ours.Identity}).objection(ours.Identity); err == nil {
		t.Error("a version before the oldest is taken")
	}
}

func TestAFileIsCutOnlyWhereAReaderExpectsABlock(t *testing.T) {
	data := endBlock(headOf(Identity{}).appendTo(beginBlock(nil)), headSeed)
	starts := []int{len(data)}
	for range 4 {
		data = append(data, endBlock(append(beginBlock(nil), lostItem), 1)...)
		starts = append(starts, len(data))
	}
	// The second block is damaged, and the last is torn.
	data[starts[1]] ^= 1
	data, starts = data[:len(data)-1], starts[:4]
	for limit := starts[0]; limit < len(data)+headerSize; limit++ {
		after, _ := slices.BinarySearch(starts, limit+1)
		if got := lastBoundary(data, 1, limit); got != starts[after-1] {
			t.Errorf("with blocks at %v, up to %d: got %d", starts, limit, got)
		}
	}
}
