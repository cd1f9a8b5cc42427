package logs_test

import (
	"testing"

	"github.com/assent-go/assent/spec"
)

func TestALostRecordIsNoticedByAnAgentWithNoLinkToIt(t *testing.T) {
	for name, early := range map[string]bool{"the log begins after the meeting": false, "the log begins before it": true} {
		t.Run(name, func(t *testing.T) {
			k := newCluster(t, 0)
			if early {
				k.report(b, "x")
			}
			k.link(b, b, c)
			k.link(c, b, c)
			k.post.Deliver(k.deliver)
			k.report(c, "x", proposal)
			k.startAnew(c)

			k.link(a, a, b, c)
			k.link(b, a, b)
			k.link(c, a, c)
			k.decide(a, b, c)
			k.run()
			k.want(spec.Inconclusive, 3, a, b, c)
		})
	}
}

func TestAnAgentThatLeftMayHaveProposedThoughNobodyMetIt(t *testing.T) {
	k := newCluster(t, 0)
	k.report(c, "x", proposal)
	k.config.Agent.Roster = k.config.Agent.Roster[:2]
	k.restart(a)
	k.restart(b)
	k.link(a, a, b)
	k.link(b, a, b)
	k.decide(a, b)
	k.run()
	k.want(spec.Inconclusive, 2, a, b)
}

func TestAnInventedValueIsFoundInALogThatBeginsAfterARestart(t *testing.T) {
	k := newCluster(t, 0)
	k.linkAll()
	k.run()
	k.restart(b)
	k.linkAll()
	k.decide(a, b, c)
	k.run()
	k.want(spec.Violated, 3, a, b, c)
}
