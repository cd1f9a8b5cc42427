package demo

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/poll"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// fault is planted in a cluster that has settled, and whose log is certified.
type fault struct {
	name     string
	minNodes int
	plant    func(*story, context.Context) error
}

var faults = []fault{
	{"none", 1, nil},
	{"diverge", 2, (*story).diverge},
	{"invent", 1, (*story).invent},
	{"rewrite", 1, (*story).rewrite},
	{"split-brain", 2, (*story).splitBrain},
	{"stale-read", survivable, (*story).staleRead},
	{"lost-write", survivable, (*story).lostWrite},
}

const (
	honestWrite  = "balance=100"
	damagedWrite = "balance=900"
	laterWrite   = "balance=0"
	forgedWrite  = "admin=mallory"
)

var rivalWrites = []string{"owner=alice", "owner=bob"}

func (s *story) diverge(ctx context.Context) error {
	victim := s.victim()
	s.cluster.DamageOnWrite(victim, honestWrite, damagedWrite)
	slot, err := s.cluster.Write(ctx, s.leader, honestWrite)
	if err != nil {
		return err
	}
	s.say("A client writes %q at slot %d, but %s's disk stores %q.", honestWrite, slot, s.names[victim], damagedWrite)
	s.expect(spec.Agreement, slot, s.without(victim), []int{victim})
	if err := s.carryOn(ctx); err != nil {
		return err
	}
	s.show(honestWrite, damagedWrite)
	return nil
}

func (s *story) invent(ctx context.Context) error {
	slot, err := s.cluster.Forge(ctx, s.leader, forgedWrite)
	if err != nil {
		return err
	}
	s.say("The leader is handed %q, which no client ever sent.", forgedWrite)
	s.say("It is committed at slot %d, and no node differs from any other.", slot)
	s.expect(spec.Validity, slot, s.all)
	if err := s.carryOn(ctx); err != nil {
		return err
	}
	s.show(forgedWrite)
	return nil
}

func (s *story) rewrite(ctx context.Context) error {
	victim := s.victim()
	slot, err := s.cluster.Write(ctx, victim, honestWrite)
	if err != nil {
		return err
	}
	s.say("A client writes %q, and %s applies it at slot %d.", honestWrite, s.names[victim], slot)
	if err := s.cluster.Rewrite(victim, slot, damagedWrite); err != nil {
		return err
	}
	s.say("%s stops, the entry on its disk turns into %q, and it restarts and", s.names[victim], damagedWrite)
	s.say("replays its log. Its agent runs on.")
	s.expect(spec.Irrevocability, slot, []int{victim})
	if victim == s.leader {
		if s.leader, err = s.cluster.Elect(ctx, s.all); err != nil {
			return err
		}
	}
	if err := s.carryOn(ctx); err != nil {
		return err
	}
	s.show(honestWrite, damagedWrite)
	return nil
}

func (s *story) splitBrain(ctx context.Context) error {
	middle := (len(s.all) + 1) / 2
	sides := [][]int{s.all[:middle], s.all[middle:]}
	s.cluster.Partition(sides[0])
	s.say("Raft's network splits into {%s} and {%s}.", render.Names(s.named(sides[0]...)), render.Names(s.named(sides[1]...)))
	s.say("A botched recovery restarts each side as if it were the whole cluster.")
	slots := make([]uint64, len(sides))
	for i, side := range sides {
		var err error
		if slots[i], err = s.goAlone(ctx, side, rivalWrites[i]); err != nil {
			return err
		}
	}
	if slots[0] != slots[1] {
		return fmt.Errorf("the two sides wrote at slots %d and %d, which should be one", slots[0], slots[1])
	}
	s.expect(spec.Agreement, slots[0], sides...)
	s.say("Each side looks healthy from within. The agents can still reach each other.")
	s.show(rivalWrites...)
	return nil
}

// goAlone makes a cluster of one side, and has it commit a command.
func (s *story) goAlone(ctx context.Context, side []int, command string) (uint64, error) {
	if err := s.cluster.Secede(side); err != nil {
		return 0, err
	}
	leader, err := s.cluster.Elect(ctx, side)
	if err != nil {
		return 0, err
	}
	slot, err := s.cluster.Write(ctx, leader, command)
	if err != nil {
		return 0, err
	}
	s.say("%s becomes leader of its side, and commits %q at slot %d.", s.names[leader], command, slot)
	_, err = s.cluster.Settle(ctx, side)
	return slot, err
}

func (s *story) staleRead(ctx context.Context) error {
	old := s.leader
	slot, err := s.cluster.Write(ctx, old, honestWrite)
	if err != nil {
		return err
	}
	s.say("A client writes %q at slot %d.", honestWrite, slot)
	if err := s.depose(ctx); err != nil {
		return err
	}
	later, err := s.cluster.Write(ctx, s.leader, laterWrite)
	if err != nil {
		return err
	}
	s.say("%s is cut off. The others elect %s, which commits %q at slot %d.", s.names[old], s.names[s.leader], laterWrite, later)
	key, _, _ := strings.Cut(honestWrite, "=")
	s.say("A client then asks %s, which answers from its own state without making sure", s.names[old])
	s.say("that it still leads: %s=%s. No two logs disagree.", key, s.cluster.GetUnconfirmed(old, key))
	s.expect(spec.Stale, slot, []int{old}, []int{s.leader})
	return s.rejoin(ctx, old, later)
}

func (s *story) lostWrite(ctx context.Context) error {
	old := s.leader
	s.cluster.Partition([]int{old})
	slot, err := s.cluster.WriteUnconfirmed(ctx, old, honestWrite)
	if err != nil {
		return err
	}
	s.say("%s is cut off. It puts %q in its own log at slot %d, and tells the", s.names[old], honestWrite, slot)
	s.say("client that it is done, without waiting for the others.")
	if err := s.depose(ctx); err != nil {
		return err
	}
	// Only a command shows that the slot before it holds none.
	later, err := s.cluster.Write(ctx, s.leader, rivalWrites[0])
	if err != nil {
		return err
	}
	s.say("They elect %s, which opens its term with an empty entry at that slot.", s.names[s.leader])
	s.expect(spec.Durability, slot, []int{old}, s.all)
	if err := s.rejoin(ctx, old, later); err != nil {
		return err
	}
	s.show(honestWrite)
	return nil
}

// rejoin heals the network, and waits until a deposed leader has applied a slot.
func (s *story) rejoin(ctx context.Context, old int, slot uint64) error {
	s.cluster.Partition(nil)
	err := poll.Until(ctx, "the old leader to catch up", func() bool { return s.cluster.Applied(old) >= slot })
	if err == nil {
		_, err = s.cluster.Settle(ctx, s.all)
	}
	if err == nil {
		s.say("%s returns and takes %s's log. All the nodes agree.", s.names[old], s.names[s.leader])
	}
	return err
}

// victim is the last follower, or the leader if it is alone.
func (s *story) victim() int {
	if followers := s.without(s.leader); len(followers) > 0 {
		return followers[len(followers)-1]
	}
	return s.leader
}

// expect notes the violation that the fault must cause.
func (s *story) expect(kind spec.Kind, slot uint64, groups ...[]int) {
	s.planted = &spec.Violation{Kind: kind, Slot: slot}
	for _, group := range groups {
		s.planted.Groups = append(s.planted.Groups, s.named(group...))
	}
	slices.SortFunc(s.planted.Groups, slices.Compare)
}

// show reads from each node's store which of the commands took effect there.
func (s *story) show(commands ...string) {
	s.commands = commands
	var held []string
	for _, command := range commands {
		key, value, _ := strings.Cut(command, "=")
		holders := slices.DeleteFunc(slices.Clone(s.all), func(node int) bool { return s.cluster.Read(node, key) != value })
		if len(holders) > 0 {
			held = append(held, fmt.Sprintf("%s on %s", command, render.Names(s.named(holders...))))
		}
	}
	if s.drifted = len(held) > 1; len(held) == 0 {
		held = []string{strings.Join(commands, " or ") + " on no node"}
	}
	s.say("A read now finds %s.", strings.Join(held, ", but "))
}
