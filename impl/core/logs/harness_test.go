package logs_test

import (
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// The agents of a cluster.
const (
	a peer.Rank = iota
	b
	c
)

// cluster is three agents. A message arrives if its sender was last told of a link to the other.
type cluster struct {
	*testing.T
	config   logs.Config
	machines [3]*logs.Machine
	links    [3][]peer.Rank
	post     peer.Post[logs.Envelope]
	now      time.Duration
}

func newCluster(t *testing.T, retention int) *cluster {
	k := &cluster{T: t, config: logs.Config{Agent: agent.Defaults(), Keeping: record.Config{Retention: retention}}}
	k.config.Agent.Roster, k.config.Agent.ValidityFrom = peer.Roster{"a", "b", "c"}, slots.At(0)
	for _, n := range []peer.Rank{a, b, c} {
		k.startAnew(n)
	}
	return k
}

// startAnew runs an agent on an empty directory.
func (k *cluster) startAnew(n peer.Rank) {
	k.start(n, k.config.Agent.Boot+1, logs.Catalog{}, []logs.Kept{{Facts: record.New(k.config.Keeping)}})
}

func (k *cluster) restart(n peer.Rank) {
	k.start(n, k.machines[n].Find("").Config().RecordID, *k.machines[n].Catalog(), k.machines[n].Kept())
}

func (k *cluster) start(n peer.Rank, recordID uint64, catalog logs.Catalog, kept []logs.Kept) {
	k.config.Agent.Boot += 1 << 32
	config := k.config
	config.Agent.Self, config.Agent.RecordID = n, recordID
	config.Send = func(to peer.Rank, envelope *logs.Envelope) {
		sent := *envelope
		if sent.Message != nil {
			sent.Message = new(*sent.Message)
		}
		if slices.Contains(k.links[n], to) {
			k.post.Add(n, []peer.Send[logs.Envelope]{{To: to, Message: sent}})
		}
	}
	k.links[n], k.machines[n] = nil, logs.New(config, catalog, kept)
}

// link tells an agent whom it can reach.
func (k *cluster) link(n peer.Rank, alive ...peer.Rank) {
	k.links[n] = alive
	k.machines[n].Detect(k.now, alive)
}

func (k *cluster) linkAll() {
	for _, n := range []peer.Rank{a, b, c} {
		k.link(n, a, b, c)
	}
}

// run lets two seconds pass, which is less than any lease.
func (k *cluster) run() {
	for range 200 {
		k.now += 10 * time.Millisecond
		for _, machine := range k.machines {
			machine.Tick(k.now)
		}
		k.post.Deliver(k.deliver)
	}
}

func (k *cluster) deliver(from, to peer.Rank, envelope *logs.Envelope) {
	k.machines[to].Receive(k.now, from, envelope)
}

func (k *cluster) must(err error) {
	if k.Helper(); err != nil {
		k.Fatal(err)
	}
}

func (k *cluster) report(n peer.Rank, name string, facts ...spec.Fact) {
	log, err := k.machines[n].Open(k.now, name)
	k.must(err)
	var batch record.Batch
	for _, fact := range facts {
		batch.Add(&fact, digest.XXH3.Sum([]byte(fact.Value)))
	}
	k.machines[n].Give(k.now, log, agent.Facts{Batch: &batch})
}

var proposal, decision = spec.Fact{Op: spec.Propose, Value: "v"}, spec.Fact{Op: spec.Decide, Slot: 1, Value: "v"}

func (k *cluster) decide(nodes ...peer.Rank) {
	for _, n := range nodes {
		k.report(n, "x", decision)
	}
}

// want checks the verdict of log x at some agents, and how many members they count as present.
func (k *cluster) want(verdict spec.Verdict, present int, nodes ...peer.Rank) {
	k.Helper()
	for _, n := range nodes {
		if log := k.machines[n].Find("x"); log.Verdict().Verdict != verdict || len(log.View().Members) != present {
			k.Errorf("agent %d is in a view of %v and says %+v, and not %s of %d", n, log.View().Members, log.Verdict(), verdict, present)
		}
	}
}
