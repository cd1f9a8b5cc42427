package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// Chooser makes a run's choices: it returns a number from 0 to n-1. Zero is
// always the plainest choice, so a chooser that shrinks its numbers shrinks the run.
type Chooser func(n int) int

// Seeded returns a chooser that draws from a seed.
func Seeded(seed uint64) Chooser { return rand.New(rand.NewPCG(seed, 1)).IntN }

func pick[E any](choose Chooser, options ...E) E { return options[choose(len(options))] }

// Game is a cluster under a workload, with faults to come. [Play] plays one at
// random; a test that picks the moves itself uses the methods.
type Game struct {
	*Cluster
	work *workload
	// buggy says that the system under test may break its promises, and forgetful
	// that its nodes may lose their journals.
	buggy, forgetful bool
}

// NewGame chooses a cluster of up to seven members, and its settings.
func NewGame(choose Chooser, observe func(Action)) (*Game, error) {
	config := Config{
		Options: spec.Options{
			Members:      []string{"a", "b", "c", "d", "e", "f", "g"}[:pick(choose, 3, 2, 1, 3, 4, 5, 5, 7)],
			SkipValidity: choose(8) == 7, Once: choose(4) == 3,
		},
		Seed: uint64(choose(1 << 16)), Tree: pick(choose, Shapes()...), Page: pick(choose, uint32(0), 1, 2, 4),
		Grace: pick(choose, 0, 0, 0, 200*time.Millisecond), Observe: observe,
	}
	config.Retention, config.InFlight, config.Remote = pick(choose, 0, 0, 3, 8), pick(choose, 0, 0, 300*time.Millisecond), choose(4) == 3
	config.ClockSkew, config.OwnClocks = []time.Duration{0, 0, skew, 0}[config.Seed%4], config.Seed%4 == 3
	config.Quiet, config.Thrift = config.Seed%3 == 2, []time.Duration{0, 0, 0, agent.DefaultThrift, agent.DefaultThrift}[config.Seed%5]
	cluster, err := New(config)
	if err != nil {
		return nil, err
	}
	game := &Game{Cluster: cluster, work: newWorkload(cluster, choose), buggy: choose(2) == 1}
	game.forgetful = choose(4) == 3
	if config.InFlight > 0 {
		// The agents join a cluster that is already running.
		early := spec.Fact{Node: "a", Op: spec.Propose, Value: game.work.newValue()}
		cluster.Withhold(early)
		game.work.extend("a", spec.Fact{Value: early.Value})
	}
	return game, nil
}

// Play makes up a run and judges it: a stormy phase of work and faults, a calm
// one in which each side of any partition must be right for itself, and a last
// one in which all have returned. It returns the result that they agree on.
func Play(choose Chooser, observe func(Action)) (spec.Result, error) {
	game, err := NewGame(choose, observe)
	if err != nil {
		return spec.Result{}, err
	}
	moves := []func(){game.Work, game.Work, game.Work, game.Work, game.Fault}
	if choose(2) == 1 {
		moves = append(moves, game.Serve, game.Serve, game.Serve)
	}
	if game.config.Thrift > 0 {
		moves = append(moves, game.Hurry)
	}
	if game.config.Seed%7 == 6 {
		moves = append(moves, game.Squeeze)
	}
	if choose(4) == 3 {
		moves = append(slices.Repeat(moves, 3), game.Operate)
	}
	if choose(6) == 5 {
		moves = append(slices.Repeat(moves, 4), game.Reshape)
	}
	for range 20 + choose(60) {
		pick(choose, moves...)()
		if err := game.Pause(); err != nil {
			return spec.Result{}, err
		}
	}
	game.Split()
	if err := game.Settle(); err != nil {
		return spec.Result{}, fmt.Errorf("before the last heal: %w", err)
	}
	if err := game.Finish(); err != nil {
		return spec.Result{}, fmt.Errorf("after the last heal: %w", err)
	}
	return game.Result("a"), nil
}

// Work has the system under test do one thing.
func (g *Game) Work() {
	node := g.someone()
	if !g.Up(node) {
		return
	}
	switch move := g.work.choose(16); {
	case move < 6:
		g.work.grow(node)
	case move < 9:
		g.work.advance(node)
	case move < 13:
		for _, node := range g.config.Members {
			if g.Up(node) && g.work.choose(4) < 3 {
				g.work.catchUp(node)
			}
		}
	case move < 14 || !g.buggy:
		g.work.wander(node)
	default:
		g.work.misbehave(node)
	}
}

// Fault does one thing to the nodes, the network or the failure detectors.
func (g *Game) Fault() {
	choose := g.work.choose
	switch node := g.someone(); choose(10) {
	case 0:
		g.Heal()
	case 1:
		g.Crash(node)
	case 2:
		g.restartAll()
	case 3:
		g.Crash(node)
		g.restart(node)
	case 4:
		for _, other := range g.config.Members {
			if other != node {
				g.Crash(other)
			}
		}
	case 5:
		g.Split()
	case 6:
		g.Cut(node, g.someone())
	default:
		g.Disturb(Weather{
			Loss: pick(choose, 0, 0.02, 0.3), Duplication: pick(choose, 0, 0.1, 0.5),
			Delay:     pick(choose, 0, 5*time.Millisecond, 300*time.Millisecond, 3*time.Second),
			Suspicion: pick(choose, 0, 0, 0.3), Blind: choose(6) == 5,
		})
	}
}

// Operate has an operator acknowledge what is wrong, or a few slots whether or not anything is.
func (g *Game) Operate() {
	log := g.work.log
	if len(log) == 0 {
		return
	}
	from := g.work.choose(len(log))
	through := log[min(from+g.work.choose(3), len(log)-1)].Slot
	if g.work.choose(2) == 0 {
		g.Acknowledge(g.someone(), spec.Span{From: log[from].Slot, Through: through})
	} else {
		g.AcknowledgeThrough(g.someone(), pick(g.work.choose, through, math.MaxUint64))
	}
}

// Hurry has someone wait for a slot of the log, or for the one after it.
func (g *Game) Hurry() {
	if log := g.work.log; len(log) > 0 {
		g.Await(g.someone(), log[len(log)-1-g.work.choose(min(len(log), 3))].Slot+uint64(g.work.choose(2)))
	}
}

// Squeeze has an agent evict slots, or turn its proposals over, before its retention calls for that.
func (g *Game) Squeeze() {
	g.Trim(g.someone(), record.Trim{Keep: pick(g.work.choose, 100, 8, 3, 1), TurnOver: g.work.choose(2) == 1})
}

// Reshape has a member join or leave. Member a always stays, and no name comes back.
func (g *Game) Reshape() {
	members := slices.Clone(g.config.Members)
	if leaver := g.someone(); leaver != "a" && g.work.choose(2) == 1 && g.isListed(leaver) {
		members = slices.DeleteFunc(members, func(name string) bool { return name == leaver })
	} else if len(members) < 7 {
		members = append(members, "n"+g.work.newValue())
	}
	g.referee.fail(g.SetRoster(members))
	for _, name := range g.config.Members {
		if g.work.choose(4) < 3 {
			g.Restart(name, true)
		}
	}
}

// Split replaces any partition or cut with a partition into at most three sides.
func (g *Game) Split() {
	sides := make([][]string, 1+g.work.choose(3))
	for _, node := range g.config.Members {
		side := g.work.choose(len(sides))
		sides[side] = append(sides[side], node)
	}
	g.Partition(sides...)
}

// Pause lets anything from no time to a few seconds pass. Most pauses end in
// the middle of a round.
func (g *Game) Pause() error {
	unit := pick(g.work.choose, 0, Latency, Latency, time.Millisecond, time.Millisecond, 30*time.Millisecond, 150*time.Millisecond)
	if g.work.choose(40) == 39 {
		unit = time.Second
	}
	return g.Run(unit * time.Duration(1+g.work.choose(7)))
}

// Finish brings every node back, heals the network, and settles.
func (g *Game) Finish() error {
	g.Heal()
	g.restartAll()
	return g.Settle()
}

func (g *Game) someone() string { return pick(g.work.choose, g.config.Members...) }

func (g *Game) restartAll() {
	for _, node := range slices.DeleteFunc(slices.Clone(g.config.Members), g.Up) {
		g.restart(node)
	}
}

func (g *Game) restart(node string) {
	journal := !g.forgetful || g.work.choose(2) == 0
	if g.config.Retention > 0 {
		g.SetRetention(node, pick(g.work.choose, g.config.Retention, g.config.Retention, 2, 16, 0))
	}
	// If nobody can notice the lost record, it is for the operator to say so.
	noticed := journal || g.isRemembered(node)
	if g.Restart(node, journal); !noticed {
		g.Report(spec.Fact{Node: node, Op: spec.Lost})
	}
}
