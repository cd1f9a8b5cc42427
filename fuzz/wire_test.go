package main

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/logs"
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

// FuzzEnvelope does the same for what an agent with many logs is sent, under the name of
// a log that it has, of one that it lacks, or of none.
func FuzzEnvelope(f *testing.F) {
	_, frames := converse(f, -1, nil)
	for i, frame := range frames {
		f.Add(frame, uint8(0))
		// The kind comes first, and what may be a fingerprint last.
		f.Add(slices.Concat([]byte{byte(logs.Carry)}, frame), uint8(1+i%2))
		f.Add(slices.Concat([]byte{byte(logs.Carry)}, frame, make([]byte, 8)), uint8(1+i%2))
	}
	for _, envelope := range receiveEnvelope(&logs.Envelope{Log: "unknown", Message: &agent.Message{}}) {
		f.Add(envelope, uint8(1))
	}
	f.Add([]byte{byte(logs.Leave)}, uint8(1))
	f.Fuzz(func(t *testing.T, data []byte, name uint8) {
		decode := func(data []byte) (*logs.Envelope, error) {
			decoder, envelope := codec.Decoder(data), &logs.Envelope{Log: []string{"", "known", "unknown"}[name%3], Message: &agent.Message{}}
			internals.VisitEnvelope(&decoder, envelope)
			return envelope, decoder.Finish()
		}
		envelope, err := decode(data)
		if err != nil {
			return
		}
		encoded := encodeEnvelope(envelope)
		again, err := decode(encoded)
		if err != nil || !bytes.Equal(encoded, encodeEnvelope(again)) || again.Kind != envelope.Kind || again.Check != envelope.Check {
			t.Fatalf("%+v is decoded from %x and encoded as %x, which gives %+v and %v", envelope, data, encoded, again, err)
		}
		receiveEnvelope(envelope)
	})
}

func encodeEnvelope(envelope *logs.Envelope) []byte {
	encoder := codec.Encoder(nil)
	internals.VisitEnvelope(&encoder, envelope)
	return encoder.Encoded()
}

// receiveEnvelope gives one to an agent, from a member of its log and from an agent that is none. It returns all that the agent sends.
func receiveEnvelope(envelope *logs.Envelope) (sent [][]byte) {
	config := logs.Config{Agent: agent.Defaults(), Send: func(_ peer.Rank, e *logs.Envelope) { sent = append(sent, encodeEnvelope(e)) }}
	config.Agent.Roster, config.Agent.Self = peer.Roster{"a", "b", "c"}, 2
	machine := logs.New(config, logs.Catalog{}, []logs.Kept{
		{Facts: record.New(record.Config{})}, {Log: agent.Log{Name: "known", Members: []string{"b", "c"}}, Facts: record.New(record.Config{})},
	})
	machine.Detect(0, []peer.Rank{0, 1, 2})
	for from := range peer.Rank(2) {
		machine.Tick(time.Duration(from) * time.Second)
		machine.Receive(time.Duration(from)*time.Second, from, envelope)
	}
	machine.Tick(time.Minute)
	machine.Verdicts().Result()
	return sent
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
