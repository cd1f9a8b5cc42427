package sim

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/spec"
	"github.com/assent-go/assent/spec/account"
)

// referee is what the cluster knows and the agents do not. Package account has the rules.
type referee struct {
	// run has all that happened, but for the facts that the nodes hold.
	run  account.Run
	rows []report
	// judged has the alarms, the certificates and the waits that were found right. Later facts cannot make them wrong.
	judged map[string]bool
	// err is the first thing that went wrong.
	err error
}

func newReferee(options spec.Options) referee {
	options.AcknowledgedIn = map[spec.Lane][]spec.Span{}
	return referee{run: account.Run{Options: options, Evicted: map[spec.Lane]uint64{}}, judged: map[string]bool{}}
}

func (r *referee) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// isNew reports whether something has yet to be judged.
func (r *referee) isNew(what string, slot uint64, members []string) bool {
	key := what + strconv.FormatUint(slot, 10) + strings.Join(members, " ")
	was := r.judged[key]
	r.judged[key] = true
	return !was
}

// run is all that has happened so far.
func (c *Cluster) run() account.Run {
	run := c.referee.run
	run.Held = c.heldBy(c.everyone())
	return run
}

// judgeStep checks all that an agent shows after a step.
func (c *Cluster) judgeStep(rank peer.Rank) {
	n := &c.nodes[rank]
	facts := n.agent.Member().Record()
	for id, lane := range facts.Lanes() {
		if forgotten := lane.Forgotten(); forgotten.Set {
			name := c.machine.LaneNames()[id]
			c.referee.run.Evicted[name] = max(c.referee.run.Evicted[name], forgotten.Slot)
			// What vouched for a slot may have gone with it.
			c.referee.run.Gap = true
		}
	}
	if c.referee.run.Gap = c.referee.run.Gap || facts.HasAged(); c.config.Unjudged {
		return
	}
	if err := n.agent.Check(); err != nil {
		c.referee.fail(fmt.Errorf("broken invariant at %s: %w", c.machine.Roster[rank], err))
	}
	// Nothing else changes what it shows.
	if n.acted {
		n.acted = false
		if err := cmp.Or(c.judgeShown(n), c.judgeWaits(n)); err != nil {
			c.referee.fail(fmt.Errorf("at %s: %w", c.machine.Roster[rank], err))
		}
	}
}

func (c *Cluster) judgeShown(n *node) error {
	was, is := n.shown, n.agent.Result()
	n.shown = is
	if !reflect.DeepEqual(was.Violations, is.Violations) || was.Compared.Expired > is.Compared.Expired {
		if err := cmp.Or(c.judgeAlarms(is), c.referee.run.TakenBack(was, is)); err != nil {
			return err
		}
	}
	if is.Verdict == spec.Certified && len(n.agent.View().Members) < len(c.nodes) {
		return errors.New("it says certified while a member is absent")
	}
	if through := is.CertifiedThrough; through != nil && c.referee.isNew("certificate", *through, nil) {
		return c.run().FalseCertificate(*through, validityFrom(n.agent))
	}
	return nil
}

func (c *Cluster) judgeAlarms(result spec.Result) error {
	if c.config.Tree != Crooked && slices.ContainsFunc(result.Violations, func(v spec.Violation) bool { return !account.IsPlaced(v) }) {
		return fmt.Errorf("false alarm: the tree is good, and it says %s", show(result))
	}
	result.Violations = slices.DeleteFunc(slices.Clone(result.Violations), func(v spec.Violation) bool {
		return !c.referee.isNew(fmt.Sprint(v.Kind, v.Predicate, v.Groups, showOperations(v)), account.Place(v), nil)
	})
	if len(result.Violations) == 0 {
		return nil
	}
	return cmp.Or(c.referee.run.FalseAlarm(result), c.judgeFalsehoods(result))
}

// judgeWaits asks an agent about every slot that might be waited for, both for the roster and for whoever is present.
func (c *Cluster) judgeWaits(n *node) error {
	for _, slot := range c.awaited {
		for _, least := range []int{len(c.nodes), 1} {
			switch standing, members := n.agent.Wait(slot, least); standing {
			case rounds.Compared:
				if c.referee.isNew("wait", slot, members) {
					if err := c.run().FalseYes(slot, members, validityFrom(n.agent)); err != nil {
						return err
					}
				}
			case rounds.Expired:
				if through, some := c.referee.run.Evicted[spec.LogLane]; !some || through < slot {
					return fmt.Errorf("slot %d is said to have expired, and nobody has evicted it", slot)
				}
			case rounds.Violated:
				if len(n.shown.Violations) == 0 {
					return fmt.Errorf("a wait for slot %d fails for a violation that is not shown", slot)
				}
			default:
			}
		}
	}
	return nil
}

func validityFrom(machine *agent.Machine) *uint64 {
	if machine.Member().Phase() == rounds.Uninformed {
		return nil
	}
	return machine.Member().News().Survey.Completeness.CheckedFrom().Pointer()
}

// judgeSide checks agents that can reach each other, and have come to rest.
func (c *Cluster) judgeSide(side []peer.Rank) error {
	run, whole, speaker := c.run(), len(side) == len(c.nodes), c.nodes[side[0]].agent
	first, from := speaker.Result(), validityFrom(speaker)
	run.EvictedProposals, run.EvictedRejects = c.evicted(spec.Propose, side), c.evicted(spec.Reject, side)
	var err error
	if run.AcknowledgedIn, err = c.acknowledgedBy(side); err != nil {
		return err
	}
	if from != nil {
		run.ValidityFrom = *from
	} else if c.config.InFlight == 0 {
		return errors.New("validity was to start at slot 0, and has not")
	}
	if err := cmp.Or(c.judgeAlarms(first), run.Miss(c.machine.Roster.Names(side), first, from), c.judgeRounds(side, first)); err != nil {
		return fmt.Errorf("at %s: %w", c.machine.Roster[side[0]], err)
	}
	for _, rank := range side {
		name, got := c.machine.Roster[rank], c.nodes[rank].agent.Result()
		// A certificate that cannot be issued again is as each agent last heard it. So is what it knows of its own node.
		if got.Checked = first.Checked; !whole || len(run.Evicted)+len(run.Replaced) > 0 {
			got.CertifiedThrough = first.CertifiedThrough
		}
		if show(got) != show(first) {
			return fmt.Errorf("%s says %s, but %s says %s", name, show(got), c.machine.Roster[side[0]], show(first))
		}
		for _, slot := range c.awaited {
			if standing, _ := c.nodes[rank].agent.Wait(slot, len(c.nodes)); whole && standing != rounds.Compared {
				if err := run.FalseNo(slot, got); err != nil {
					return fmt.Errorf("at %s, where its standing is %d: %w", name, standing, err)
				}
			}
		}
	}
	if !whole || len(run.Evicted)+len(run.Replaced) > 0 || c.config.Tree == Crooked || c.config.Predicates != nil {
		return nil
	}
	return c.judgeExactly(run, first, from)
}

// judgeSleep checks quiet agents that have come to rest. They must stop asking for steps, and
// must have slept through nothing: a step that comes much later finds nothing to do.
func (c *Cluster) judgeSleep() error {
	if _ = c.Run(patience); len(c.network.queue) > 0 {
		return fmt.Errorf("%s is quiet, and still busy %v after it came to rest", c.machine.Roster[c.network.queue[0].to], patience)
	}
	for _, rank := range slices.Concat(c.sides()...) {
		if c.drive(rank, agent.Timer{}); len(c.network.queue) > 0 {
			return fmt.Errorf("%s has slept through something that it had to do", c.machine.Roster[rank])
		}
	}
	return nil
}

// judgeExactly demands the oracle's own result, of agents that hold every fact. They may
// rightly know more, if they found a violation before a loss put proposals in doubt.
func (c *Cluster) judgeExactly(run account.Run, got spec.Result, from *uint64) error {
	facts := slices.Clip(run.Held)
	for _, name := range c.machine.Roster {
		facts = append(facts, spec.Fact{Node: name, Op: spec.Observe})
	}
	if from == nil {
		run.SkipValidity, run.Once = true, false
	}
	want := spec.Judge(facts, run.Options)
	for i := range got.Violations {
		got.Violations[i].Claims = nil
		// Any pair will do, and the agents may have found theirs before the furthest was reported.
		if i < len(want.Violations) && want.Violations[i].Kind == spec.Stale {
			want.Violations[i].Groups, want.Violations[i].Operations = got.Violations[i].Groups, got.Violations[i].Operations
		}
	}
	// The reasons are for people, and worded freely.
	if want.Reasons = got.Reasons; run.Gap || run.MayLackAcks() {
		// The oracle takes a loss to last for ever, and knows of no other gap.
		want.Checked, want.NotChecked = got.Checked, got.NotChecked
		if got.Verdict != spec.Certified {
			want.Verdict, want.Violations, want.CertifiedThrough = got.Verdict, got.Violations, got.CertifiedThrough
		}
	}
	if show(got) != show(want) {
		return fmt.Errorf("%s says %s, and the oracle %s", c.machine.Roster[0], show(got), show(want))
	}
	return nil
}

// acknowledgedBy gives the slots that a side takes as acknowledged. Its agents
// must agree on them, and an operator must have named each.
func (c *Cluster) acknowledgedBy(side []peer.Rank) (map[spec.Lane][]spec.Span, error) {
	spans := map[spec.Lane][]spec.Span{}
	for id, lane := range c.machine.LaneNames() {
		var named slots.Set
		for _, span := range c.referee.run.AcknowledgedIn[lane] {
			named.Add(slots.Range{Lo: span.From, Hi: span.Through})
		}
		held := c.nodes[side[0]].agent.Member().Findings().Acknowledged.Slots[id]
		for _, rank := range side {
			if other := c.nodes[rank].agent.Member().Findings().Acknowledged.Slots[id]; !slices.Equal(held, other) {
				return nil, fmt.Errorf("%s takes %v as acknowledged, but %s takes %v", c.machine.Roster[side[0]], held, c.machine.Roster[rank], other)
			}
		}
		lacking := len(side) == len(c.nodes) && len(c.referee.run.Replaced) == 0 && !slices.Equal(held, named.Ranges())
		if lacking || slices.ContainsFunc(held, named.Add) {
			return nil, fmt.Errorf("the agents take %v as acknowledged, and an operator named %v", held, c.referee.run.AcknowledgedIn[lane])
		}
		for _, r := range held {
			spans[lane] = append(spans[lane], spec.Span{From: r.Lo, Through: r.Hi})
		}
	}
	return spans, nil
}

// evicted lists the values of which some of these members have evicted a proposal, or a reject.
func (c *Cluster) evicted(op spec.Op, ranks []peer.Rank) (values []string) {
	for _, rank := range ranks {
		n, given := &c.nodes[rank], map[string]uint64{}
		for _, fact := range n.held {
			if fact.Op != op {
				continue
			}
			value, facts := c.machine.Digest.Sum([]byte(fact.Value)), n.agent.Member().Record()
			kept := facts.Proposals(value)
			if rejects := facts.Rejects(value); op == spec.Reject {
				kept = rejects.Paired + rejects.Stray
			}
			if given[fact.Value]++; kept < given[fact.Value] {
				values = append(values, fact.Value)
			}
		}
	}
	return values
}

func (c *Cluster) heldBy(ranks []peer.Rank) (facts []spec.Fact) {
	for _, rank := range ranks {
		facts = append(facts, c.nodes[rank].held...)
	}
	return facts
}

func (c *Cluster) everyone() (ranks []peer.Rank) {
	for rank := range peer.Rank(len(c.nodes)) {
		ranks = append(ranks, rank)
	}
	return ranks
}

func showOperations(v spec.Violation) string {
	if v.Operations == nil {
		return ""
	}
	return show(spec.Result{Violations: []spec.Violation{v}})
}

func show(result spec.Result) string {
	text, err := json.Marshal(result)
	if err != nil {
		return err.Error()
	}
	return string(text)
}
