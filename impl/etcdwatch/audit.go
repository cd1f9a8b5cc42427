package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"

	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/spec"
)

const (
	// auditAttempts is how often an audit starts again when a compaction overtakes it.
	auditAttempts = 4
	// confirmations is how many linearizable reads must find a member behind.
	confirmations = 3
	confirmAfter  = 100 * time.Millisecond
)

// Audit compares what the members store now. A member that cannot be read makes
// the result inconclusive. The error is for settings that make no sense, such as
// endpoints of two clusters.
func Audit(ctx context.Context, config Config) (spec.Result, error) {
	config, err := config.resolve()
	if err != nil {
		return spec.Result{}, err
	}
	result, err := runAudit(ctx, config)
	if err != nil {
		return result, err
	}
	return config.require(result), nil
}

func runAudit(ctx context.Context, config Config) (result spec.Result, err error) {
	for attempt := 1; ; attempt++ {
		a := &audit{config: config}
		result, err = a.run(ctx)
		for _, member := range a.connected {
			member.close()
		}
		if err != nil || !a.overtaken || result.Verdict == spec.Violated || attempt == auditAttempts {
			return result, err
		}
	}
}

// audit is one attempt.
type audit struct {
	config Config
	// connected is all who have answered, and members those who have not failed since.
	connected, members []*audited
	reasons            []string
	// overtaken says that some member failed only because it has compacted meanwhile.
	overtaken bool
	// revision is the one that is compared.
	revision int64
}

// audited is a member, and what it has said.
type audited struct {
	*connection
	// at is the member's own revision once it had applied all up to the audit's.
	// Those differ only if it has left a change out.
	at    int64
	fresh bool
	sum   checksum
	facts []spec.Fact
	// states has its keys at each slot of a state fact.
	states map[uint64][]entry
}

// each asks every member something, and drops those that fail.
func (a *audit) each(ask func(*audited) error) {
	errs, before := inParallel(a.members, ask), a.members
	a.members = nil
	for i, err := range errs {
		if err == nil {
			a.members = append(a.members, before[i])
			continue
		}
		a.reasons = append(a.reasons, notCovered(before[i].endpoint, err).Error())
		a.overtaken = a.overtaken || errors.Is(err, rpctypes.ErrCompacted)
	}
}

func (a *audit) run(ctx context.Context) (spec.Result, error) {
	if err := a.gather(ctx); err != nil {
		return spec.Result{}, err
	}
	a.noteUnlisted(ctx)
	a.chooseRevision(ctx)
	if len(a.members) == 0 {
		return nothingCompared(a.reasons...), nil
	}
	a.config.Progress(fmt.Sprintf("hashing revision %d", a.revision))
	summed := a.sumUp(ctx, a.revision)
	if !summed || !a.sumsAgree() {
		return a.search(ctx, summed)
	}
	for _, member := range a.members {
		member.facts = []spec.Fact{{Op: spec.Decide, Slot: uint64(a.revision), Value: fmt.Sprint(member.sum)}}
	}
	result, err := a.judge()
	compacted := max(a.members[0].sum.compaction, firstRevision-1)
	return hashed(result, uint64(max(0, a.revision-compacted)), len(a.members)), err
}

// gather connects, and makes sure that the endpoints are different members of one cluster.
func (a *audit) gather(ctx context.Context) error {
	a.config.Progress("connecting")
	for _, endpoint := range a.config.Client.Endpoints {
		a.members = append(a.members, &audited{connection: &connection{endpoint: endpoint}, states: map[uint64][]entry{}})
	}
	a.each(func(member *audited) error {
		opened, err := connect(ctx, a.config, member.endpoint)
		if err == nil {
			member.connection = opened
		}
		return err
	})
	a.connected = a.members
	for i, member := range a.members {
		for _, other := range a.members[:i] {
			if member.greeting.GetClusterId() != other.greeting.GetClusterId() {
				return fmt.Errorf("%s and %s are in different clusters, %x and %x", other.endpoint, member.endpoint, other.greeting.GetClusterId(), member.greeting.GetClusterId())
			}
			if member.greeting.GetMemberId() == other.greeting.GetMemberId() {
				return fmt.Errorf("%s and %s are the same member, %x: give each member's own endpoint", other.endpoint, member.endpoint, member.greeting.GetMemberId())
			}
		}
	}
	return nil
}

// noteUnlisted keeps a part of the cluster from being passed off as the whole.
func (a *audit) noteUnlisted(ctx context.Context) {
	if len(a.members) == 0 {
		return
	}
	// Under authentication the list may be refused, which says nothing about the data.
	cluster, _ := a.members[0].members(ctx)
	switch listed := len(a.config.Client.Endpoints); {
	case listed >= len(cluster):
	case listed == 1:
		a.reasons = append(a.reasons, fmt.Sprintf("one member has been compared with nobody: the cluster has %d, and each needs its endpoint", len(cluster)))
	default:
		a.config.Logger.Warn("members without an endpoint are not covered", "members", len(cluster), "endpoints", listed)
	}
}

// chooseRevision takes the highest that any member has. A member that is lower
// after a later, linearizable read is not lagging: it has applied the same log
// and made fewer revisions of it. One without a quorum can only be taken as it is.
func (a *audit) chooseRevision(ctx context.Context) {
	a.each(func(member *audited) (err error) {
		if member.at, err = member.revision(ctx, true); err == nil {
			member.fresh = true
			return nil
		}
		member.at, err = member.revision(ctx, false)
		return err
	})
	for _, member := range a.members {
		a.revision = max(a.revision, member.at)
	}
	for _, member := range a.members {
		if !member.fresh && member.at < a.revision {
			a.reasons = append(a.reasons, fmt.Sprintf("%s has no quorum, so nothing after its revision %d is compared", member.endpoint, member.at))
			a.revision = member.at
		}
	}
	a.each(func(member *audited) (err error) {
		for i := 0; i < confirmations && member.at < a.revision && err == nil; i++ {
			pause(ctx, time.Duration(i)*confirmAfter)
			member.at, err = member.revision(ctx, true)
		}
		member.at = min(member.at, a.revision)
		return err
	})
}

// sumUp takes each member's checksum at a revision, and reports whether they can
// be compared. They may be refused to a user who is not an administrator.
func (a *audit) sumUp(ctx context.Context, revision int64) bool {
	if slices.ContainsFunc(a.members, func(member *audited) bool { return member.at < revision }) {
		return false
	}
	errs := inParallel(a.members, func(member *audited) (err error) {
		member.sum, err = member.checksum(ctx, revision)
		return err
	})
	return errors.Join(errs...) == nil && !slices.ContainsFunc(a.members, func(member *audited) bool {
		return member.sum.compaction != a.members[0].sum.compaction
	})
}

func (a *audit) sumsAgree() bool {
	return !slices.ContainsFunc(a.members, func(member *audited) bool { return member.sum != a.members[0].sum })
}

// judge runs one agent for each member over what it has said.
func (a *audit) judge() (spec.Result, error) {
	check, err := offline.New(offline.Options{Options: spec.Options{Members: a.config.Client.Endpoints, SkipValidity: true}})
	if err != nil {
		return spec.Result{}, err
	}
	for _, member := range a.connected {
		for _, fact := range member.facts {
			if err := check.Add(&events.Event{Node: member.endpoint, Op: fact.Op, Slot: fact.Slot, Value: []byte(fact.Value)}); err != nil {
				return spec.Result{}, err
			}
		}
	}
	result, err := check.Finish()
	result.NotChecked = []spec.Kind{spec.Validity}
	// An audit does not set out to read a revision twice, so it would not see a member change its story.
	if !slices.ContainsFunc(result.Violations, func(v spec.Violation) bool { return v.Kind == spec.Irrevocability }) {
		result.Checked = slices.DeleteFunc(result.Checked, func(kind spec.Kind) bool { return kind == spec.Irrevocability })
	}
	if len(a.reasons) > 0 && result.Verdict != spec.Violated {
		result.Verdict, result.Reasons = spec.Inconclusive, a.reasons
	}
	return result, err
}
