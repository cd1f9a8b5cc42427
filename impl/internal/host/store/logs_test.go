package store

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

// manyHost is a host with many logs. Its roster has two more agents, which never run.
type manyHost struct {
	*host
	logs *logs.Machine
	runs uint64
}

func newManyHost(t *testing.T, seed uint64) *manyHost {
	h := &manyHost{host: newHost(t, seed)}
	h.restart()
	return h
}

// restart kills the agent, if it runs, and starts it again.
func (h *manyHost) restart() journal.Contents {
	h.disk.Kill()
	return h.startOn(h.disk.Start())
}

func (h *manyHost) startOn(on disk.Disk) journal.Contents {
	h.Helper()
	h.config.Disk = on
	store, contents, err := Open(h.config, func(machine *agent.Machine) {
		h.logs.Give(h.now, h.logs.Find(machine.Config().Log.Name), agent.Facts{Batch: &record.Batch{Lost: true}})
	})
	h.check(err)
	h.runs++
	config := logs.Config{Agent: agent.Defaults(), Keeping: h.config.Keeping, Send: func(peer.Rank, *logs.Envelope) {}}
	config.Agent.Roster, config.Agent.Boot, config.Agent.RecordID, config.Agent.ValidityFrom = peer.Roster{"a", "b", "c"}, h.runs<<32, contents.RecordID, slots.At(0)
	h.store, h.logs, h.now = store, logs.New(config, contents.Catalog, contents.Kept()), 0
	h.store.Follow(h.logs.Catalog(), h.stepped()...)
	return contents
}

func (h *manyHost) stepped() (machines []*agent.Machine) {
	for _, log := range h.logs.Drain().Stepped {
		machines = append(machines, log.Machine)
	}
	return machines
}

func (h *manyHost) keep(err error) error {
	h.store.Keep(h.now, false, h.stepped()...)
	return err
}

// grow proposes and decides the next slots in a log. No two logs have a slot in common.
func (h *manyHost) grow(name string, count int) error {
	log, err := h.logs.Open(h.now, name)
	h.check(err)
	batch := &record.Batch{Facts: h.entries(count)}
	if err = h.store.Append(Report{log.Machine, batch}); err == nil {
		h.logs.Give(h.now, log, agent.Facts{Batch: batch})
	}
	return h.keep(err)
}

func (h *manyHost) retire(name string) error {
	if log := h.logs.Find(name); log != nil {
		h.check(h.logs.Retire(h.now, name))
		h.store.Retire(log.Machine)
	}
	return h.keep(h.store.Secure())
}

func (h *manyHost) setMembers(name string, members ...string) error {
	h.check(h.logs.SetMembers(h.now, name, members))
	return h.keep(h.store.Secure(h.logs.Find(name).Machine))
}

// held gives each log's members and slots.
func (h *manyHost) held() map[string]string {
	held := map[string]string{}
	for _, log := range h.logs.Kept()[1:] {
		var decided []uint64
		for slot := range log.Facts.Log.Within(slots.All) {
			decided = append(decided, slot)
		}
		held[log.Name] = fmt.Sprint(log.Members, decided)
	}
	return held
}

func (h *manyHost) expect(want map[string]string) {
	if h.Helper(); !maps.Equal(h.held(), want) {
		h.Fatalf("the logs are %q, and not %q", h.held(), want)
	}
}

func (h *manyHost) isLosing(name string) bool {
	log, err := h.logs.Open(h.now, name)
	h.check(err)
	return log.Member().Gaps().Losing
}

func TestManyLogsAreKeptApartThroughCompactions(t *testing.T) {
	h := newManyHost(t, 1)
	// So many that their memos fill several blocks of a snapshot.
	for round := range 3 {
		for i := range 700 {
			name := fmt.Sprint("log/", i, "é")
			if h.check(h.grow(name, 1)); i%7 == round {
				h.check(h.retire(name))
			} else if i%5 == round {
				h.check(h.setMembers(name, []string{"a", "b", "c"}[:1+i%3]...))
			}
		}
		held := h.held()
		if contents := h.restart(); contents.Damage != "" || contents.Catalog.Lossy {
			t.Fatalf("a kill has left %+v and %q", contents.Catalog, contents.Damage)
		}
		h.expect(held)
	}
	if files, _ := h.config.Disk.List("data"); slices.Contains(files, "00000001.journal") {
		t.Errorf("nothing was compacted: the files are %q", files)
	}
	if !h.isLosing("log/2é") || h.isLosing("log/3é") || h.isLosing("new") {
		t.Error("just the logs that were once retired must allow for a loss")
	}
}

func TestARetirementAndNewMembersOutlastAPowerCut(t *testing.T) {
	for seed := range uint64(20) {
		h := newManyHost(t, seed)
		h.check(errors.Join(h.grow("gone", 2), h.setMembers("grown", "a")))
		h.store.Flush()
		h.check(errors.Join(h.retire("gone"), h.setMembers("grown", "a", "b")))
		h.disk.PowerCut()
		h.restart()
		h.expect(map[string]string{"grown": "[a b] []"})
	}
}

// A power cut may undo the removal of the file before, and damage the end of this one.
func TestAnEarlierFileBringsNoLogBack(t *testing.T) {
	h := newManyHost(t, 1)
	// The catalog is then lossy, and no longer lists the logs that are retired.
	h.logs.Refuse()
	h.check(errors.Join(h.grow("gone", 2), h.setMembers("grown", "a")))
	earlier := h.read(1)
	h.store.compact(h.now)
	h.check(errors.Join(h.retire("gone"), h.setMembers("grown", "a", "b"), h.grow("", 1)))
	later := h.read(2)
	later[len(later)-1] ^= 1
	h.replace(1, earlier)
	if h.replace(2, later); h.restart().Damage == "" {
		t.Fatal("the damage is not noticed")
	}
	h.expect(map[string]string{"grown": "[a b] []"})
}

func pathOf(number int) string { return filepath.Join("data", fmt.Sprintf("%08d.journal", number)) }

func (h *manyHost) read(number int) []byte {
	data, err := h.config.Disk.Read(pathOf(number))
	h.check(err)
	return slices.Clone(data)
}

// replace kills the agent, and writes one of its files.
func (h *manyHost) replace(number int, data []byte) {
	h.disk.Kill()
	file, err := h.disk.Start().Create(pathOf(number))
	h.check(err)
	_, err = file.WriteAt(data, 0)
	h.check(err)
}

func TestDamageNeverMixesARetiredLogWithTheNextOfItsName(t *testing.T) {
	for name, c := range map[string]struct{ first, second, reborn bool }{
		"the first copy of the retirement": {first: true}, "the second": {second: true}, "both, before a rebirth": {true, true, true},
	} {
		t.Run(name, func(t *testing.T) {
			h := newManyHost(t, 1)
			h.check(errors.Join(h.grow("x", 2), h.grow("y", 1)))
			var offsets []int
			if c.first {
				offsets = append(offsets, len(h.read(1))+20)
			}
			if h.check(h.retire("x")); c.second {
				offsets = append(offsets, len(h.read(1))-1)
			}
			want := map[string]string{"y": "[] [3]"}
			if c.reborn {
				h.check(h.grow("x", 1))
				want["x"] = "[] [4]"
			}
			data := h.read(1)
			for _, offset := range offsets {
				data[offset] ^= 1
			}
			if h.replace(1, data); h.restart().Damage == "" {
				t.Fatal("the damage is not noticed")
			}
			if h.expect(want); !h.isLosing("x") || !h.isLosing("y") || !h.isLosing("z") {
				t.Error("a log is taken for whole")
			}
		})
	}
}

func TestAFullDiskFailsARetirementAndLeavesNoLogWhole(t *testing.T) {
	for name, recovers := range map[string]bool{"a kill while it is full": false, "a kill after there is room": true} {
		t.Run(name, func(t *testing.T) {
			h := newManyHost(t, 1)
			h.check(errors.Join(h.grow("x", 1), h.setMembers("y", "a")))
			h.disk.SetCapacity(h.disk.Used())
			for _, err := range []error{h.grow("z", 100), h.retire("x"), h.retire("x"), h.setMembers("y", "a", "b")} {
				if !errors.Is(err, ErrStorage) {
					t.Fatalf("on a full disk got %v", err)
				}
			}
			h.disk.SetCapacity(1 << 20)
			want := map[string]string{"x": "[] [1]", "y": "[a] []"}
			if recovers {
				h.check(h.retire("x"))
				want = map[string]string{"y": "[a b] []", "z": "[] []"}
			}
			h.restart()
			if h.expect(want); !h.isLosing("x") || !h.isLosing("z") {
				t.Error("a log is taken for whole")
			}
		})
	}
}

func TestATurnoverForATrimIsReplayed(t *testing.T) {
	h := newManyHost(t, 1)
	for range 2 {
		h.check(h.grow("x", 3))
		log, batch := h.logs.Find("x"), &record.Batch{Trim: record.Trim{Keep: retention, TurnOver: true}}
		h.check(h.store.Append(Report{log.Machine, batch}))
		h.logs.Give(h.now, log, agent.Facts{Batch: batch})
	}
	h.check(h.grow("x", 1))
	h.restart()
	if recent, older := h.logs.Find("x").Member().Record().Generations(); recent != 1 || older != 3 || !h.isLosing("x") {
		t.Errorf("the generations have %d and %d proposals, and losing is %v", recent, older, h.isLosing("x"))
	}
}

// The fixture has a snapshot of three logs, and after it a retirement, a rebirth, new members and a new log.
// It is never written anew: it stands for the journals that users have.
func TestAJournalOfFormat2WithManyLogsOpens(t *testing.T) {
	h := newManyHost(t, 1)
	h.config.Dir = t.TempDir()
	h.check(os.CopyFS(h.config.Dir, os.DirFS("testdata/many-logs")))
	contents := h.startOn(disk.Real{})
	defer func() { h.check(h.store.Close()) }()
	h.expect(map[string]string{"reborn": "[] [7]", "shard/é 1": "[a c] [1 2 8]", strings.Repeat("n", 100): "[a] [9]"})
	if c := contents.Catalog; contents.Damage != "" || c.Lossy || len(c.Retired) != 2 || !slices.Equal(c.Met, []logs.Meeting{{Name: "b", RecordID: 77}}) {
		t.Errorf("the catalog is %+v, and the damage %q", c, contents.Damage)
	}
	if !h.isLosing("gone") || !h.isLosing("reborn") || h.isLosing("new") {
		t.Error("just the logs that were once retired must allow for a loss")
	}
}
