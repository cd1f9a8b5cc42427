package replay

import (
	"cmp"
	"log/slog"
	"reflect"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/sim/internals"
)

// journal is what an agent has written: its facts, and the memos that the model has it save.
type journal []func(*internals.Journal) error

func (j *journal) add(batch *record.Batch) {
	*j = append(*j, func(file *internals.Journal) error {
		file.Stage(agent.Log{}, batch)
		return file.Commit()
	})
}

func (j *journal) save(state *agent.State) {
	memo := internals.MemoOf(state)
	*j = append(*j, func(file *internals.Journal) error { return file.Save(&memo, &record.Lane{}, slots.Mark{}) })
}

// keep takes a step, and saves the memo that the model demands after it. The
// product saves one when the revision has changed, so it must have.
func (j *journal) keep(state *agent.State, step func()) {
	before, revision := state.Memory(), state.Revision()
	step()
	after := state.Memory()
	due := !reflect.DeepEqual(traces(before), traces(after))
	for id, closed := range after.Closed {
		due = due || closed.Less(before.Closed[id]) && closed.Less(j.recover().Closed[id])
	}
	if due && state.Revision() != revision {
		j.save(state)
	}
}

// traces is as much of the findings as the model has.
func traces(memory agent.Memory) (lanes [record.LaneCount][]uint64) {
	found := memory.Findings
	for id := range record.LaneCount {
		for _, ranges := range [][]slots.Range{found.Violated(id).Ranges(), found.Acknowledged.Slots[id]} {
			for _, r := range ranges {
				lanes[id] = append(lanes[id], r.Lo, r.Hi)
			}
			lanes[id] = append(lanes[id], 0)
		}
		lanes[id] = append(lanes[id], found.Expired[id].Last.Slot, found.Expired[id].Relapse, found.Acknowledged.Expired[id].Slot, found.Acknowledged.Relapses[id])
	}
	return lanes
}

// recover writes it all to the product's own journal, kills the process, and opens the journal again.
func (j journal) recover() internals.JournalContents {
	disk := internals.NewDisk(0)
	config := internals.JournalConfig{Dir: "journal", Synchronous: true, Logger: slog.New(slog.DiscardHandler), Disk: disk.Start()}
	file, _, err := internals.OpenJournal(config)
	for i := 0; i < len(j) && err == nil; i++ {
		err = j[i](file)
	}
	disk.Kill()
	config.Disk = disk.Start()
	_, contents, reopening := internals.OpenJournal(config)
	if err = cmp.Or(err, reopening); err != nil {
		panic(err) // The disk never fails.
	}
	return contents
}
