package logs_test

import (
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/spec"
)

func TestALeaveThatWasLostWithTheLinkIsMadeUpFor(t *testing.T) {
	for name, noticer := range map[string]peer.Rank{"the leaver notices": c, "the coordinator notices": a} {
		t.Run(name, func(t *testing.T) {
			k := newCluster(t, 0)
			k.linkAll()
			k.report(a, "x", proposal)
			k.decide(a, b, c)
			k.run()
			k.want(spec.Certified, 3, a, b, c)

			// The link is back before any log has had its turn to be told.
			k.links[c] = nil
			k.link(noticer, noticer)
			k.must(k.machines[c].Retire(k.now, "x"))
			k.linkAll()
			k.run()
			k.want(spec.Inconclusive, 2, a, b)
		})
	}
}

func TestAMemberThatRefusedIsBackOnceItIsInTheView(t *testing.T) {
	k := newCluster(t, 0)
	k.linkAll()
	k.report(a, "x", proposal)
	k.decide(a, b)
	k.run()
	k.want(spec.Inconclusive, 2, a, b)

	// So c never has a reason to call b.
	k.link(b, a, b)
	k.link(c, a, c)
	k.decide(c)
	k.run()
	k.linkAll()
	k.run()
	k.want(spec.Certified, 3, a, b, c)
}

func TestAFollowerThatMissedALeaveFindsOutFromAFellow(t *testing.T) {
	k := newCluster(t, 0)
	k.linkAll()
	k.report(a, "x", proposal)
	k.decide(a, b, c)
	k.run()

	// The message vanishes, and the link stays up.
	k.links[a] = []peer.Rank{a, b}
	k.must(k.machines[a].Retire(k.now, "x"))
	k.links[a] = []peer.Rank{a, b, c}
	k.run()
	k.want(spec.Inconclusive, 2, b, c)
}
