// Package logs runs many independent logs at one agent, over one set of links.
//
// Each log is an [agent.Machine] of its own, with its own members, views, tree and
// verdict. They share four things, and each has its file:
//
//	links.go    the links: whom a log can reach, and where a message goes
//	catalog.go  what the agent knows of proposals that were lost before a log began
//	budget.go   the retention
//	timers.go   the timer
//
// The log with the empty name always exists, and has the whole roster. The others are
// quiet: while nothing happens in one, it costs no message and no step.
//
// The models are tla/Logs.tla and tla/Catalog.tla. Package sim/many tries all four together.
package logs

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// quietTick is the Tick of a log with a name. Links seldom lose a message, and thousands of logs may be awake at once.
const quietTick = 500 * time.Millisecond

// Config is the settings of one run.
type Config struct {
	// Agent is those of the log with no name. The others' follow from them.
	Agent   agent.Config
	Keeping record.Config
	// Send takes each envelope, which is valid only during the call.
	Send func(to peer.Rank, envelope *Envelope)
}

// Kept is what a log takes into a later run.
type Kept struct {
	agent.Log
	Facts  *record.Record
	Memory agent.Memory
}

// Log is one log's machine, with what the agent keeps beside it.
type Log struct {
	*agent.Machine
	// Eager and Awaited are those of its last step.
	Eager   bool
	Awaited slots.Mark

	// born is the machine's time zero.
	born time.Duration
	link
	share
	timer
	// stepped says that it is listed in the next Output. result is nil unless it is the machine's present one.
	stepped bool
	result  *spec.Result
}

// Name returns the log's name.
func (l *Log) Name() string { return l.Config().Log.Name }

// Machine is all the logs of one agent. The time that its methods are given never goes back.
type Machine struct {
	config  Config
	now     time.Duration
	logs    map[string]*Log
	catalog Catalog
	// boots counts the machines that have been made.
	boots uint64

	links  links
	budget budget
	timers timers
	output Output
	// verdicts is nil if a log with a name has changed since they were taken.
	verdicts *Verdicts
}

// Output is what has happened since the last Drain.
type Output struct {
	// Stepped is the logs that may have changed. It is valid until the next step.
	Stepped []*Log
	// Views and Answers are the sums of those of [agent.Output].
	Views, Answers uint64
	// Wake is the time by which Tick is due.
	Wake time.Duration
}

// New returns an agent at time zero, with what an earlier run kept. The log with no name must come first.
func New(config Config, catalog Catalog, kept []Kept) *Machine {
	config.Agent.Shared = &agent.Shared{}
	m := &Machine{config: config, logs: make(map[string]*Log, len(kept)), catalog: catalog.within(config.Agent.Roster, kept[0].Memory.Roster)}
	for _, earlier := range kept {
		m.logs[earlier.Name] = &Log{}
		m.boot(m.logs[earlier.Name], earlier)
	}
	return m
}

// boot gives a log a new machine. To the other members that is a restart.
func (m *Machine) boot(log *Log, earlier Kept) {
	config := m.config.Agent
	if config.Log = earlier.Log; earlier.Name != "" {
		config.Boot, config.Quiet, config.Timing.Tick = m.nextBoot(), true, max(quietTick, config.Timing.Tick)
		config.Roster = membersWithin(earlier.Members, m.config.Agent.Roster, m.config.Agent.Self)
		config.Self, _ = config.Roster.Rank(m.config.Agent.Roster[m.config.Agent.Self])
		// A slot other than zero is a place in one log, and says nothing of another.
		config.ValidityFrom.Set = config.ValidityFrom == slots.At(0)
		config.ValidityFrom.Slot = 0
	}
	log.Machine, log.born = agent.New(config, earlier.Facts, earlier.Memory), m.now
	if m.connect(log); earlier.Name != "" {
		m.step(log, agent.Timer{})
		return
	}
	// It takes its first step when the host does, so that whatever is waiting comes first.
	m.timers.set(log, m.now)
	m.budget.weigh(log)
	log.Eager, log.stepped, m.output.Stepped = true, true, append(m.output.Stepped, log)
}

// nextBoot is a step of SplitMix64. Views are numbered upwards from a boot, so two must lie far apart.
func (m *Machine) nextBoot() uint64 {
	m.boots++
	mixed := m.config.Agent.Boot + m.boots*0x9e3779b97f4a7c15
	mixed = (mixed ^ mixed>>30) * 0xbf58476d1ce4e5b9
	mixed = (mixed ^ mixed>>27) * 0x94d049bb133111eb
	return mixed ^ mixed>>31
}

// membersWithin gives a log's roster. An agent that is left out is in it all the same: like
// one that is cut off, it then keeps its facts, and draws no conclusion from the absence of others'.
func membersWithin(members []string, roster peer.Roster, self peer.Rank) peer.Roster {
	if members == nil {
		return roster
	}
	return slices.DeleteFunc(slices.Clone(roster), func(name string) bool {
		_, member := slices.BinarySearch(members, name)
		return !member && name != roster[self]
	})
}

// IsMember reports whether the agent is one of the log's members.
func (l *Log) IsMember() bool {
	config := l.Config()
	return config.Log.Members == nil || slices.Contains(config.Log.Members, config.Roster[config.Self])
}

// Find returns a log, or nil.
func (m *Machine) Find(name string) *Log { return m.logs[name] }

// inOrder is for whatever sends, so that a seed decides a simulation.
func (m *Machine) inOrder() (logs []*Log) {
	for _, name := range slices.Sorted(maps.Keys(m.logs)) {
		logs = append(logs, m.logs[name])
	}
	return logs
}

// Admits says why some logs cannot all exist, or returns nil.
func (m *Machine) Admits(names ...string) error {
	count := len(m.logs) - 1
	for _, name := range names {
		if m.logs[name] != nil {
			continue
		}
		if err := spec.CheckLogName(name); err != nil {
			return err
		}
		if count++; count > spec.MaxLogs {
			return fmt.Errorf("log %q is one too many: the limit is %d logs", name, spec.MaxLogs)
		}
	}
	return nil
}

// Open returns a log, which it begins if need be.
func (m *Machine) Open(now time.Duration, name string) (*Log, error) { return m.open(now, name, nil) }

func (m *Machine) open(now time.Duration, name string, members []string) (*Log, error) {
	if m.now = now; m.logs[name] != nil {
		return m.logs[name], nil
	}
	if err := m.Admits(name); err != nil {
		return nil, err
	}
	fresh := Kept{Log: agent.Log{Name: name, Birth: m.nextBoot(), Members: members}, Facts: record.New(m.config.Keeping)}
	fresh.Memory.Losing, fresh.Memory.Spent = m.catalog.mayHaveLost(name), m.logs[""].Member().Gaps().Spent
	m.logs[name] = &Log{}
	m.boot(m.logs[name], fresh)
	m.acquaintAll(m.logs[name])
	return m.logs[name], nil
}

// errNameless is the failure of what can be done only to a log with a name.
var errNameless = errors.New("the log with no name always has the whole roster, and cannot be retired")

// SetMembers gives a log some of the roster for its members, or with nil all of it. It begins the log if need be.
func (m *Machine) SetMembers(now time.Duration, name string, members []string) error {
	members, err := peer.NewRoster(members)
	if stranger := slices.IndexFunc(members, func(member string) bool { return !slices.Contains(m.config.Agent.Roster, member) }); stranger >= 0 {
		err = fmt.Errorf("%.100q is not in the roster", members[stranger])
	}
	if name == "" {
		err = errNameless
	}
	if err != nil {
		return err
	}
	log, err := m.open(now, name, members)
	if err == nil && !slices.Equal(log.Config().Log.Members, members) {
		kept := log.kept()
		kept.Members = members
		m.leave(log)
		m.boot(log, kept)
		m.acquaintAll(log)
	}
	return err
}

// ErrViolated is the failure of Retire for a log with a violation, which must not go without a word.
var ErrViolated = errors.New("violation")

// Retire forgets a log, if there is one of the name.
func (m *Machine) Retire(now time.Duration, name string) error {
	log := m.logs[name]
	switch m.now = now; {
	case name == "":
		return errNameless
	case log == nil:
		return nil
	case log.Verdict().Verdict == spec.Violated:
		return fmt.Errorf("%w: log %q has one, and can be retired once that is acknowledged", ErrViolated, name)
	}
	m.leave(log)
	m.timers.set(log, agent.Never)
	m.budget.load, m.budget.facts = m.budget.load-log.load, m.budget.facts-log.facts
	m.catalog.retire(name)
	delete(m.logs, name)
	m.verdicts = nil
	m.output.Stepped = slices.DeleteFunc(m.output.Stepped, func(other *Log) bool { return other == log })
	return nil
}

// Kept returns what each log would take into a later run, from the one with no name on.
func (m *Machine) Kept() (kept []Kept) {
	for _, log := range m.inOrder() {
		kept = append(kept, log.kept())
	}
	return kept
}

func (l *Log) kept() Kept { return Kept{l.Config().Log, l.Member().Record(), l.Memory()} }

// Give gives a log an event. Links and messages have Detect and Receive.
func (m *Machine) Give(now time.Duration, log *Log, event agent.Event) {
	// A log's first facts can wait their turn for the links, or a thousand new ones would hold up the rest.
	if m.now = now; log.load > 0 {
		m.catchUp(log)
	}
	if facts, given := event.(agent.Facts); given {
		m.budget.charge(log, facts.Batch)
	}
	m.step(log, event)
}

// step is the one way in which a log's machine moves.
func (m *Machine) step(log *Log, event agent.Event) {
	output := log.Step(m.now-log.born, event)
	m.post(log, output.Sends)
	log.Eager, log.Awaited, log.result = output.Eager, output.Awaited, nil
	m.output.Views, m.output.Answers = m.output.Views+output.Views, m.output.Answers+output.Answers
	if log.Name() != "" {
		m.verdicts = nil
	}
	if !log.stepped {
		log.stepped, m.output.Stepped = true, append(m.output.Stepped, log)
	}
	if output.Wake != agent.Never {
		output.Wake += log.born
	}
	m.timers.set(log, output.Wake)
	m.budget.weigh(log)
	if log.Asleep() || m.now >= log.settlingUntil {
		m.links.settle(log)
	}
}

// Tick steps the logs that are due, but only so many that the host can soon do something else.
func (m *Machine) Tick(now time.Duration) {
	const perTick = 256
	m.now = now
	for range min(perTick, len(m.timers)) {
		if m.timers.next() <= now {
			m.step(m.timers[0], agent.Timer{})
		}
	}
	for fed := 0; fed < perTick && m.links.hasRoom(); fed++ {
		m.feed()
	}
}

// Drain returns what has happened since it was last called.
func (m *Machine) Drain() Output {
	output := m.output
	for _, log := range output.Stepped {
		log.stepped = false
	}
	if m.output, output.Wake = (Output{Stepped: output.Stepped[:0]}), m.timers.next(); m.links.hasRoom() {
		output.Wake = m.now
	}
	return output
}
