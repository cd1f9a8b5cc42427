package main

import (
	"bytes"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/sim/internals"
)

// FuzzWire decodes any bytes. What it accepts must have an encoding that is
// accepted in turn and stands for the same message, and must not bring down the
// agent that gets it in place of some message of a real conversation.
func FuzzWire(f *testing.F) {
	_, frames := converse(f, -1, nil)
	for position, frame := range frames {
		f.Add(frame, uint8(position))
	}
	f.Fuzz(func(t *testing.T, data []byte, position uint8) {
		var message, again agent.Message
		if internals.Decode(data, &message) != nil {
			return
		}
		encoded := internals.Encode(nil, &message)
		if err := internals.Decode(encoded, &again); err != nil {
			t.Fatalf("%+v is decoded from %x, but its own encoding is refused: %v", message, data, err)
		}
		if twice := internals.Encode(nil, &again); !bytes.Equal(encoded, twice) {
			t.Fatalf("%+v is encoded as %x, and then as %x", message, encoded, twice)
		}
		converse(t, int(position), data)
	})
}

// TestTheConversationFindsItsViolations keeps the seeds rich: it takes every kind of round to find these.
func TestTheConversationFindsItsViolations(t *testing.T) {
	agents, frames := converse(t, -1, nil)
	for _, agent := range agents {
		if result := agent.Result(); len(result.Violations) != 4 || len(frames) > 255 {
			t.Errorf("after %d messages an agent says %+v", len(frames), result)
		}
	}
}

// converse runs two agents that have much to find, with the frame at one position replaced.
func converse(t testing.TB, position int, replacement []byte) (agents [2]*agent.Machine, frames [][]byte) {
	t.Helper()
	var post peer.Post[agent.Message]
	for self := range peer.Rank(len(agents)) {
		agents[self] = troubledAgent(self)
		post.Add(self, agents[self].Step(0, agent.Alive{0, 1}).Sends)
	}
	for now := time.Duration(0); now < 300*time.Millisecond; now += 2 * time.Millisecond {
		for self, machine := range agents {
			post.Add(peer.Rank(self), machine.Step(now, agent.Timer{}).Sends)
		}
		post.Deliver(func(from, to peer.Rank, sent *agent.Message) {
			frame := internals.Encode(nil, sent)
			if len(frames) == position {
				frame = replacement
			}
			frames = append(frames, frame)
			var message agent.Message
			if err := internals.Decode(frame, &message); err != nil {
				t.Fatalf("an agent sent %+v, which is refused: %v", sent, err)
			}
			post.Add(to, agents[to].Step(now, agent.Delivery{From: from, Message: &message}).Sends)
		})
	}
	return agents, frames
}

func troubledAgent(self peer.Rank) *agent.Machine {
	config := agent.Defaults()
	config.Roster, config.Self, config.Boot = peer.Roster{"a", "b"}, self, uint64(self+1)<<32
	config.Checks.Once, config.ValidityFrom, config.Page = true, slots.Mark{Set: true}, 2
	facts, own := record.New(record.Config{Once: true}), config.Roster[self]
	facts.Propose(digest.XXH3.Sum([]byte(own)))
	if self == 0 {
		facts.Propose(digest.XXH3.Sum([]byte("twice")))
	}
	for slot, value := range []string{"twice", own, "twice", "invented"} {
		facts.Decide(record.Decision{Slot: uint64(slot), Digest: digest.XXH3.Sum([]byte(value))})
	}
	facts.State(1, digest.XXH3.Sum([]byte(own)))
	return agent.New(config, facts, agent.Memory{})
}
