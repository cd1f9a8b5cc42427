package dbfile_test

import (
	"bytes"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"

	"go.etcd.io/etcd/api/v3/mvccpb"

	"github.com/assent-go/assent/impl/internal/watch/etcdfile"
)

func TestWhatAFileSaysOfItself(t *testing.T) {
	path := build(t, furnish)
	f := open(t, path)
	same(t, "the file", f.About(), etcdfile.Info{
		Path: path, Revision: 42, Compaction: 5, Applied: 57, Term: 3, Bytes: int64(len(load(t, path))), Version: "3.5.0",
		Members: map[uint64]string{0xa1: "first", 1<<64 - 1: ""}, Alarms: []string{"NOSPACE on member a1"},
	})
	leases, err := f.Leases()
	check(t, err)
	same(t, "leases", leases, []int64{-4, 9})
	users, roles, revision, err := f.Auth()
	check(t, err)
	same(t, "users", users, map[string][]string{"ann": {"idle", "reader"}})
	same(t, "roles", roles, permissions{"idle": nil, "reader": {readApp}})
	same(t, "the auth revision", []uint64{revision}, []uint64{6})
}

func TestTheStorageVersionComesFirst(t *testing.T) {
	f := open(t, build(t, func(s store) { furnish(s); s.set("meta", "storageVersion", "3.6.0") }))
	same(t, "the version", []string{f.Version}, []string{"3.6.0"})
}

func TestAnEmptyStoreIsAtRevisionOne(t *testing.T) {
	f := open(t, build(t, func(store) {}))
	same(t, "the file", f.About(), etcdfile.Info{Path: f.Path, Bytes: f.Bytes, Revision: 1})
	same(t, "pairs", all(t, f.Pairs(1)), nil)
	same(t, "events", all(t, f.Events(1, 1)), nil)
	check(t, readAll(f))
}

func TestHistory(t *testing.T) {
	b2, a3, b5, c5 := created("b", "1", 2), created("a", "", 3), created("b", "3", 5), created("c", "4", 5)
	b3 := &mvccpb.KeyValue{Key: []byte("b"), Value: []byte("2"), CreateRevision: 2, ModRevision: 3, Version: 2, Lease: 9}
	f := open(t, build(t, func(s store) {
		s.put(0, b2)
		s.put(0, b3)
		s.put(1, a3)
		s.delete(4, 0, "b")
		s.put(0, b5)
		s.put(1, c5)
		s.delete(5, 2, "c")
	}))
	for revision, want := range map[int64]pairs{1: nil, 2: {b2}, 3: {a3, b3}, 4: {a3}, 5: {a3, b5}} {
		same(t, fmt.Sprint("pairs at ", revision), all(t, f.Pairs(revision)), want)
	}
	for revision, want := range map[int64]*mvccpb.KeyValue{1: nil, 2: b2, 3: b3, 4: nil, 5: b5} {
		got, err := f.Get([]byte("b"), revision)
		check(t, err)
		same(t, fmt.Sprint("b at ", revision), got, want)
	}
	deleted := &mvccpb.Event{Type: mvccpb.Event_DELETE, Kv: &mvccpb.KeyValue{Key: []byte("b"), ModRevision: 4}}
	same(t, "events", all(t, f.Events(3, 4)), events{{Kv: b3}, {Kv: a3}, deleted})
	same(t, "events after the head", all(t, f.Events(6, 5)), nil)
}

func TestCompactions(t *testing.T) {
	kept := created("kept", "1", 2)
	for name, c := range map[string]struct {
		fill             func(store)
		compaction, head int64
	}{
		"half finished, with the put gone and its deletion left": {func(s store) {
			s.delete(4, 0, "gone")
			s.set("meta", "finishedCompactRev", filed(2, 0))
			s.set("meta", "scheduledCompactRev", filed(4, 0))
		}, 4, 4},
		"half finished, with the newest record gone": {func(s store) {
			s.set("meta", "scheduledCompactRev", filed(8, 0))
		}, 8, 8},
		"finished, with the newest record gone": {func(s store) {
			s.set("meta", "finishedCompactRev", filed(8, 0))
		}, 8, 8},
		"marked by a restore that bumped the revision": {func(s store) {
			s.set("key", filed(1002, 0), "")
			s.set("meta", "scheduledCompactRev", filed(1002, 0))
		}, 1002, 1002},
	} {
		t.Run(name, func(t *testing.T) {
			f := open(t, build(t, func(s store) { s.put(0, kept); c.fill(s) }))
			same(t, "compaction and head", []int64{f.Compaction, f.Revision}, []int64{c.compaction, c.head})
			same(t, "pairs", all(t, f.Pairs(f.Revision)), pairs{kept})
		})
	}
}

func TestRevisionsThatTheFileLacks(t *testing.T) {
	f := open(t, build(t, furnish))
	for _, revision := range []int64{-1, 0, 4, 43} {
		_, err := f.Get([]byte("key2"), revision)
		failed(t, err, f.Path, "holds revisions 5 to 42")
		failed(t, firstError(f.Pairs(revision)), f.Path, "holds revisions 5 to 42")
	}
	failed(t, firstError(f.Events(5, 42)), f.Path, "after 5, up to 42")
	failed(t, firstError(f.Events(6, 43)), f.Path, "after 5, up to 42")
}

func TestAChangedValueIsReadAsItStands(t *testing.T) {
	changed := bytes.Replace(load(t, build(t, furnish)), []byte("value of 23"), []byte("valve of 23"), 1)
	got, err := open(t, save(t, changed)).Get([]byte("key23"), 42)
	check(t, err)
	same(t, "the key", got, created("key23", "valve of 23", 23))
}

func TestClosingInsideALoop(t *testing.T) {
	f := open(t, build(t, furnish))
	var got events
	for event, err := range f.Events(6, 42) {
		if err != nil {
			failed(t, err, f.Path, "closed")
			continue
		}
		got = append(got, event)
		check(t, f.Close())
	}
	same(t, "events", got, events{{Kv: created("key6", "value of 6", 6)}})
}

func TestACallersPanicIsItsOwn(t *testing.T) {
	f := open(t, build(t, furnish))
	defer func() { same(t, "the panic", []string{fmt.Sprint(recover())}, []string{"mine"}) }()
	for _, err := range f.Pairs(42) {
		check(t, err)
		panic("mine")
	}
}

func TestConcurrentReads(t *testing.T) {
	f := open(t, build(t, furnish))
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			if err := readAll(f); err != nil {
				t.Error(err)
			}
		})
	}
	readers.Wait()
}

func TestAFileShortenedWhileOpen(t *testing.T) {
	f := open(t, build(t, furnish))
	check(t, os.Truncate(f.Path, 0))
	failed(t, firstError(f.Pairs(42)), f.Path, "changed while it was open")
	failed(t, firstError(f.Events(6, 42)), f.Path, "changed while it was open")
	_, err := f.Leases()
	failed(t, err, f.Path, "changed while it was open")
}

func TestValuesStayInTheFile(t *testing.T) {
	const values, size = 48, 1 << 20
	path := build(t, func(s store) {
		for i := range int64(values) {
			s.put(0, created(fmt.Sprint(i), strings.Repeat("x", size), 2+i))
		}
	})
	before := liveHeap()
	f := open(t, path)
	seen := 0
	for _, err := range f.Pairs(f.Revision) {
		check(t, err)
		if seen++; seen%16 != 0 {
			continue
		}
		if grown := liveHeap() - before; grown > 4*size {
			t.Fatalf("after %d values of %d bytes, the heap has grown by %d", seen, size, grown)
		}
	}
	same(t, "the number of pairs", []int64{int64(seen)}, []int64{values})
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // The first only retires what pools hold.
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
