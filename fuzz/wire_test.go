package main

import (
	"bytes"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/sim/machines"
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
		var message, again machines.AgentMessage
		if machines.Decode(data, &message) != nil {
			return
		}
		encoded := machines.Encode(nil, &message)
		if err := machines.Decode(encoded, &again); err != nil {
			t.Fatalf("%+v is decoded from %x, but its own encoding is refused: %v", message, data, err)
		}
		if twice := machines.Encode(nil, &again); !bytes.Equal(encoded, twice) {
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
func converse(t testing.TB, position int, replacement []byte) (agents [2]*machines.Agent, frames [][]byte) {
	t.Helper()
	for self := range agents {
		agents[self] = troubledAgent(machines.Rank(self))
	}
	var message machines.AgentMessage
	for now := time.Duration(0); now < 300*time.Millisecond; now += 2 * time.Millisecond {
		for self, agent := range agents {
			agent.Tick(now)
			for _, send := range agent.Drain() {
				frame := machines.Encode(nil, &send.Message)
				if len(frames) == position {
					frame = replacement
				}
				frames = append(frames, frame)
				if err := machines.Decode(frame, &message); err != nil {
					t.Fatalf("an agent sent %+v, which is refused: %v", send.Message, err)
				}
				agents[1-self].Receive(machines.Rank(self), &message)
			}
		}
	}
	return agents, frames
}

func troubledAgent(self machines.Rank) *machines.Agent {
	config := machines.AgentDefaults()
	config.Roster, config.Self, config.Boot = machines.Roster{"a", "b"}, self, uint64(self+1)<<32
	config.Checks.Once, config.ValidityFrom, config.Page = true, machines.Mark{Set: true}, 2
	agent := machines.NewAgent(config, machines.NewRecord(machines.RecordConfig{Once: true}))
	member, own := agent.Member(), config.Roster[self]
	member.Propose(machines.XXH3.Sum([]byte(own)))
	if self == 0 {
		member.Propose(machines.XXH3.Sum([]byte("twice")))
	}
	for slot, value := range []string{"twice", own, "twice", "invented"} {
		member.Decide(machines.Decision{Slot: uint64(slot), Digest: machines.XXH3.Sum([]byte(value))})
	}
	member.State(1, machines.XXH3.Sum([]byte(own)))
	agent.Detect([]machines.Rank{0, 1})
	return agent
}
