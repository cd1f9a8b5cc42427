// Package assenttest is an oracle for tests of a replicated system.
//
// Make one [Oracle] for each cluster, before its nodes, and give each node a [Reporter]
// in place of an agent:
//
//	oracle := assenttest.New(t, assenttest.Config{})
//	node := etcdraft.Wrap(raft.StartNode(config, peers), oracle.Node("a"))
//
// A node that is in many Raft groups takes a reporter for each from [Reporter.Log].
//
// When the test is cleaned up, the oracle runs the real agents over all that was reported. Unless
// they certify it, the test fails with the report of "assent check", and the trace is saved.
//
// The oracle has no socket, goroutine or clock, so it works under testing/synctest and in a
// simulation. It drops no fact, and its time and memory are linear in their number. See docs/test-oracle.md.
package assenttest

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/spec"
)

// Config says what is checked, and what passes. The zero value will do.
type Config struct {
	// Members names all who should report. The default is every name that is given
	// to [Oracle.Node]. A member that reports nothing makes the result inconclusive.
	Members []string
	// SkipValidity is for nodes that cannot report their proposals.
	SkipValidity bool
	// Once also checks that no value is decided more often than it was proposed.
	Once bool
	// Predicates are your own safety properties, fed by [Reporter.Observe]. They need
	// Members, since an observation is worked out at once and may use their number.
	Predicates assent.Predicates
	// ClockSkew bounds how far the clocks behind two operations differ. Zero is right for one process.
	ClockSkew time.Duration
	// RequireCompared is a percentage. If a smaller share of the slots was
	// compared between two members or more, the result is inconclusive.
	RequireCompared float64
	// StateEvery is how many slots apart [Reporter.WantsState] asks for a digest. The default is 1.
	StateEvery uint64

	// AllowInconclusive lets the test pass if no violation is found but not everything could be checked.
	AllowInconclusive bool
	// Expect is for a test that plants a fault. It passes only if a violation of this kind is found.
	Expect spec.Kind
}

// algorithm is the default of assent check.
const algorithm = digest.XXH3

// Oracle judges what the nodes of one cluster report. It is safe for concurrent use.
type Oracle struct {
	config      Config
	predicates  circuit.Program
	fingerprint digest.Digest
	times       timeline

	mutex sync.Mutex
	nodes map[string]*Reporter
	// logs has the members of each log with a name.
	logs map[string]map[string]*Reporter
	// entries only grows, and none is changed, so a prefix may be read without the mutex.
	entries []entry
	// values holds one copy of each value, however many nodes report it.
	values map[string]string
	// mistake is the first of so many wrong calls.
	mistake  error
	mistakes int
	closed   bool
}

// entry is one fact, and one line of the trace. An observation whose variables cannot be kept
// as JSON is opaque: it has its row, and a Value that only describes it.
type entry struct {
	spec.Fact
	log string
	row *circuit.Row
}

// New makes an oracle that judges when t is cleaned up. Clean-ups run in reverse, so it hears from
// every node whose own is registered later. What is reported after that is dropped.
func New(t testing.TB, config Config) *Oracle {
	t.Helper()
	config.Members = slices.Clone(config.Members)
	o := &Oracle{
		config: config, predicates: circuit.ProgramOf(config.Predicates),
		nodes: map[string]*Reporter{}, logs: map[string]map[string]*Reporter{}, values: map[string]string{},
	}
	o.fingerprint = o.predicates.Fingerprint()
	if err := config.check(); err != nil {
		t.Fatalf("assenttest: %v", err)
	}
	for _, name := range config.Members {
		o.nodes[name] = &Reporter{oracle: o, name: name}
	}
	t.Cleanup(func() {
		t.Helper()
		o.conclude(t)
	})
	return o
}

func (c Config) check() error {
	switch inRange := 0 <= c.RequireCompared && c.RequireCompared <= 100; {
	case !inRange:
		return fmt.Errorf("Config.RequireCompared is %v, and must be from 0 to 100", c.RequireCompared)
	case c.ClockSkew < 0:
		return fmt.Errorf("Config.ClockSkew is %v, and must not be negative", c.ClockSkew)
	case len(c.Members) == 0 && !circuit.ProgramOf(c.Predicates).IsEmpty():
		return errors.New("with Config.Predicates, name the nodes in Config.Members")
	}
	if _, err := peer.NewRoster(c.Members); err != nil {
		return fmt.Errorf("Config.Members: %w", err)
	}
	for _, name := range c.Members {
		if err := checkName(name); err != nil {
			return fmt.Errorf("Config.Members: %w", err)
		}
	}
	return nil
}

// checkName refuses what a trace or a command line could not carry.
func checkName(name string) error {
	if name == "" || !utf8.ValidString(name) || strings.TrimSpace(name) != name {
		return fmt.Errorf("%q cannot name a node: a name is UTF-8, not empty, and has no space at either end", name)
	}
	return nil
}

// Node returns the reporter of the node with a name. It is the same each time, so a node that restarts keeps its past.
func (o *Oracle) Node(name string) *Reporter {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if known := o.nodes[name]; known != nil {
		return known
	}
	err := checkName(name)
	if err == nil && len(o.config.Members) > 0 {
		err = fmt.Errorf("node %q is not one of Config.Members", name)
	}
	if err != nil {
		o.note(err)
		return &Reporter{oracle: o, name: name, refusal: err}
	}
	o.nodes[name] = &Reporter{oracle: o, name: name}
	return o.nodes[name]
}

// Result judges all that has been reported so far. It fails no test, and the nodes may go on
// meanwhile. Each call starts from the first fact, so do not make one after every step of a long run.
func (o *Oracle) Result() spec.Result {
	result, _ := o.snapshot().judge() // The clean-up reports the error.
	return result
}

// note keeps a wrong call for the clean-up: the caller may be a goroutine that outlives the test. The mutex is held.
func (o *Oracle) note(mistake error) {
	if o.mistakes++; o.mistake == nil {
		o.mistake = mistake
	}
}

// keep returns the oracle's copy of a value. The mutex is held.
func (o *Oracle) keep(value []byte) string {
	kept, known := o.values[string(value)]
	if !known {
		kept = string(value)
		o.values[kept] = kept
	}
	return kept
}
