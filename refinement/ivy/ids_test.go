package ivy

import (
	"fmt"
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/field"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/uniqueid"
)

func TestSetEqualityInvariantsHoldInGo(t *testing.T) {
	explore(t, "set_equality", 60, func(r *run) { newIDRun(r).play() })
}

// idRun maps package uniqueid to set_equality.ivy. A node's ID is its rank.
type idRun struct {
	cast[uniqueid.Query, uniqueid.Products]
	allPoints bool
	checks    []*uniqueid.Machine
	network   network[uniqueid.Message]
	// amounts has an element for each list of products.
	amounts []string
}

func newIDRun(r *run) *idRun {
	i := &idRun{cast: cast[uniqueid.Query, uniqueid.Products]{run: r, latest: map[int]int{}}, allPoints: r.oneIn(2)}
	i.describeQuery, i.describeSummary = i.describePoints, func(s int, _ round, products uniqueid.Products, sources int) {
		r.Put("amount_of", i.amount(fmt.Sprint(products)), s)
		r.Put("sources", sources, s)
	}
	r.gather()
	r.Set("spanning", true, theView)
	r.Set("is_root", true, theView, 0)
	ranks, links := r.random.Perm(len(r.nodes)), make([]peer.Links, len(r.nodes))
	if r.oneIn(2) {
		ranks[pick(r, r.nodes...)] = pick(r, ranks...)
	}
	links[0].IsRoot = true
	for _, n := range r.nodes[1:] {
		parent := r.random.IntN(n)
		r.link(theView, parent, n)
		links[n].Parent, links[parent].Children = peer.Rank(parent), append(links[parent].Children, peer.Rank(n))
	}
	for n, rank := range ranks {
		r.Put("id", rank, theView, n)
		i.checks = append(i.checks, uniqueid.New(uniqueid.Config{
			Links: links[n], Rank: rank, Nodes: len(ranks), AllPoints: i.allPoints, Seed: r.random.Uint64(),
		}))
	}
	return i
}

// describePoints works out, with no tree, what each set of nodes should multiply to.
func (i *idRun) describePoints(q int, at round, query uniqueid.Query) {
	i.Set("is_verdict", at.number == 2, q)
	i.Put("factors", q, theView, q)
	points := query.Points
	for x := 0; query.All && x <= len(i.nodes); x++ {
		points = append(points, field.New(uint64(x)))
	}
	for mask := range 1 << len(i.nodes) {
		products := make(uniqueid.Products, len(points))
		for p, x := range points {
			products[p].Own, products[p].Successor = i.product(mask, x, 0), i.product(mask, x, 1)
		}
		i.Put("over", i.amount(fmt.Sprint(products)), q, mask)
	}
}

func (i *idRun) product(mask int, x field.Element, shift int) field.Element {
	product := field.New(1)
	for _, n := range i.nodes {
		if rank := uint64((i.Get("id", theView, n) + shift) % len(i.nodes)); mask>>n&1 == 1 {
			product = product.Times(x.Minus(field.New(rank)))
		}
	}
	return product
}

func (i *idRun) amount(products string) int {
	if !slices.Contains(i.amounts, products) {
		i.amounts = append(i.amounts, products)
	}
	return slices.Index(i.amounts, products)
}

func (i *idRun) play() {
	for step := 0; step < 150 && i.err == nil; step++ {
		n := pick(i.run, i.nodes...)
		switch active := i.Holds("cast.active", n); {
		case i.oneIn(300):
			i.crash(n)
			i.close(n)
			i.Set("sync.certified", false, n)
			i.check(theView)
		case !active && i.Holds("views.installed", n):
			i.open(n, theView)
			i.look(n)
		case i.oneIn(2):
			if l, arrives := i.network.take(i.run); arrives && i.Holds("cast.active", l.to) && i.receive(l) {
				i.look(l.to)
			}
		case active && i.act(n):
			i.look(n)
		}
	}
}

func (i *idRun) act(n int) bool {
	switch check := i.checks[n]; {
	case check.Begin():
		query, _ := i.entered(n, check.Convergecast())
		i.began(theView, query)
		i.answered(theView, n)
	case !check.Conclude():
		return check.Report() || i.oneIn(4) && check.Resend()
	case check.Phase() == uniqueid.Certified:
		i.concluded(theView)
		i.note(i.Assert("set_equality_is_sound", theView, element(i.allPoints)))
		i.Set("spec.certified", true, theView)
		i.Set("sync.passed", true, theView)
	default:
		i.concluded(theView)
		i.note(i.Assert("set_equality_is_complete", theView))
	}
	return true
}

func (i *idRun) receive(l letter[uniqueid.Message]) bool {
	switch check, from := i.checks[l.to], peer.Rank(l.from); {
	case check.Contribute(from, l.message):
		i.entered(l.to, check.Convergecast())
		i.answered(theView, l.to)
	case check.Fold(from, l.message):
		i.folded(l.to, l.from, check.Convergecast())
	default:
		return check.Repeat(from, l.message)
	}
	return true
}

func (i *idRun) look(n int) {
	check := i.checks[n]
	i.cast.look(n, check.Convergecast())
	i.Set("sync.certified", check.Phase() == uniqueid.Certified, n)
	for _, send := range check.Drain() {
		i.network = append(i.network, letter[uniqueid.Message]{n, int(send.To), send.Message})
		i.sent(theView, n, int(send.To), send.Message)
	}
	i.check(theView)
}
