package ivy

import (
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/assent-go/assent/refinement/ivy/source"
)

func readModel(t *testing.T, proof string) *source.Model {
	t.Helper()
	model, err := source.Read(os.DirFS("../../ivy"), "proof/"+proof+".ivy")
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func newState(t *testing.T, model *source.Model) *State {
	t.Helper()
	state, err := NewState(model)
	if err != nil {
		t.Fatal(err)
	}
	return state
}

// run is what the runs of all the models share: a seed, a state and its first violation.
type run struct {
	*State
	random *rand.Rand
	nodes  []int
	states int
	err    error
}

func newRun(state *State, seed int) *run {
	r := &run{State: state, random: rand.New(rand.NewPCG(uint64(seed), 0))}
	r.nodes = Count(pick(r, 1, 2, 3, 3, 3, 4, 4))
	r.Reset()
	r.Range("node", r.nodes...)
	r.Put("zero", 0)
	return r
}

func pick[E any](r *run, options ...E) E { return options[r.random.IntN(len(options))] }

func (r *run) oneIn(n int) bool { return r.random.IntN(n) == 0 }

func (r *run) note(err error) {
	if r.err == nil {
		r.err = err
	}
}

// explore plays seeded runs. It demands that every state passes, and that no formula passes idly.
func explore(t *testing.T, proof string, seeds int, play func(*run)) {
	t.Helper()
	state, states := newState(t, readModel(t, proof)), 0
	for seed := range seeds {
		r := newRun(state, seed)
		if play(r); r.err != nil {
			t.Fatalf("seed %d: %v", seed, r.err)
		}
		states += r.states
	}
	for _, idle := range state.Idle() {
		t.Error(idle)
	}
	t.Logf("%d invariants hold in %d states", len(state.invariants), states)
}

// letter is a message in flight.
type letter[M any] struct {
	from, to int
	message  M
}

// network loses, repeats and reorders.
type network[M any] []letter[M]

func (n *network[M]) take(r *run) (l letter[M], arrives bool) {
	if len(*n) == 0 {
		return l, false
	}
	i := 0
	if r.oneIn(4) {
		i = r.random.IntN(len(*n))
	}
	l = (*n)[i]
	if *n = slices.Delete(*n, i, i+1); r.oneIn(12) {
		*n = append(*n, l)
	}
	return l, !r.oneIn(25)
}

// The next four keep the state of views.ivy.

func (r *run) boot(n, boot int) {
	r.Set("views.running", true, n)
	r.Put("views.boot_of", boot, n)
	r.Set("views.booted", true, n, boot)
}

func (r *run) form(v, epoch int, members []int) {
	r.Put("views.epoch", epoch, v)
	for _, n := range members {
		r.Set("member", true, v, n)
	}
}

func (r *run) install(n, v int) {
	r.Set("views.installed", true, n)
	r.Put("views.view_of", v, n)
	r.Set("views.entered", true, v, n)
}

func (r *run) crash(n int) {
	r.Set("views.running", false, n)
	r.Set("views.installed", false, n)
}

// theView is the only one in a run of the tree check or of the ID check.
const theView = 0

// gather puts all nodes in theView. A set of nodes is a mask.
func (r *run) gather() {
	r.form(theView, 1, r.nodes)
	r.Range("boot", 1)
	for _, n := range r.nodes {
		r.boot(n, 1)
		r.Put("views.invited", 1, theView, n)
		r.install(n, theView)
		for mask := range 1 << len(r.nodes) {
			r.Set("has", mask>>n&1 == 1, mask, n)
		}
	}
}

// link makes p the parent of c.
func (r *run) link(v, p, c int) {
	r.Set("parent", true, v, c, p)
	r.Set("child", true, v, p, c)
}
