package anyraft

import (
	"slices"
	"time"
)

// Propose reports data that is about to be proposed at this node. For a configuration change, give the
// bytes from raftpb.MarshalConfChange. Do not report a proposal that another node has forwarded.
func (r *Reporter) Propose(data []byte) { r.agent.Propose(data) }

// Dropped reports that a proposal given to [Reporter.Propose] has failed with raft.ErrProposalDropped.
// That is the one error after which Raft surely does not hold it: it has neither appended nor forwarded it.
func (r *Reporter) Dropped(data []byte) {
	if agent, can := r.agent.(interface{ Reject(value []byte) }); can {
		agent.Reject(data)
	}
}

// Ack reports that a client is told that the data which it proposed is at index. Call it once
// that entry has gone to [Reporter.Applied]. Take start from [time.Now] when the request
// arrives. If an earlier attempt at the same write may be what is answered, give that
// attempt's start, or the zero time.
func (r *Reporter) Ack(index uint64, data []byte, start time.Time) {
	if agent, can := r.agent.(interface {
		Ack(slot uint64, value []byte, start, end time.Time)
	}); can {
		agent.Ack(index, data, start, time.Now())
	}
}

// Read reports that a client gets an answer, meant to be linearizable, from the state just after
// index. Take index together with the answer, under one lock: it is how far the state machine has
// come, and not what ReadIndex returned. Take start from [time.Now] before ReadIndex is called.
//
// The index may or may not count empty entries and configuration changes. A read is
// left out if its index is below that of the last [Reporter.Restored].
func (r *Reporter) Read(index uint64, start time.Time) {
	agent, can := r.agent.(interface {
		Read(slot uint64, start, end time.Time)
	})
	if !can {
		return
	}
	r.mutex.Lock()
	slot, known := r.unseen.lift(index)
	// A run that has not said where it starts may stand higher than its last command.
	known = known && (r.reached != 0 || index == 0)
	r.mutex.Unlock()
	if known {
		agent.Read(slot, start, time.Now())
	}
}

// unseen is the recent entries that a state machine may never see, as they hold no command.
//
// Say 9 is a command and 10 a new leader's empty entry. One state machine says that it stands at 9,
// and another, which has loaded a snapshot of 10, at 10. A read at the first would seem stale after
// one at the second. So a read counts as being after those of these entries that follow it.
type unseen struct {
	// stretches is in order, with a command between any two.
	stretches []stretch
	// floor is the lowest index of which it is known what follows.
	floor uint64
}

// stretch is the indexes above after, up to last.
type stretch struct{ after, last uint64 }

// maxStretches is how many elections and changes of members may pass between a read and its report.
const maxStretches = 64

// note is given each new entry, in order.
func (u *unseen) note(entry Entry) {
	if entry.Type == entryNormal && len(entry.Data) > 0 {
		return
	}
	index := entry.Index
	if n := len(u.stretches); n > 0 && u.stretches[n-1].last == index-1 {
		u.stretches[n-1].last = index
		return
	}
	if len(u.stretches) == maxStretches {
		u.forget(u.stretches[0].last)
		u.stretches = slices.Delete(u.stretches, 0, 1)
	}
	u.stretches = append(u.stretches, stretch{index - 1, index})
}

func (u *unseen) forget(through uint64) { u.floor = max(u.floor, through) }

// lift gives the highest index so far at which the commands are those up to index.
func (u *unseen) lift(index uint64) (slot uint64, known bool) {
	for _, s := range slices.Backward(u.stretches) {
		if s.after <= index {
			return max(index, s.last), index >= u.floor
		}
	}
	return index, index >= u.floor
}
