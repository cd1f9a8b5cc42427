package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"

	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

const (
	// auditAttempts is how often an audit starts again when a compaction overtakes it.
	auditAttempts = 4
	// hashableStore is the largest store that etcd hashes in about a tenth of a second. It applies no write meanwhile.
	hashableStore = 128_000_000
)

// Audit compares what the members store now. A voter that is not read makes the
// result inconclusive. The error is for settings that make no sense, such as
// endpoints of two clusters, and for a file that cannot be opened.
func Audit(ctx context.Context, config Config) (spec.Result, error) {
	config, err := config.resolve()
	if err != nil {
		return spec.Result{}, err
	}
	a, err := runAudit(ctx, config)
	if err != nil {
		return spec.Result{}, err
	}
	return config.require(a.result), nil
}

func runAudit(ctx context.Context, config Config) (*audit, error) {
	for attempt := 1; ; attempt++ {
		a := &audit{config: config}
		err := a.run(ctx)
		if a.close(); err != nil || !errors.Is(a.causes, rpctypes.ErrCompacted) || a.result.Verdict == spec.Violated || attempt == auditAttempts {
			return a, err
		}
	}
}

// audit is one attempt.
type audit struct {
	config  Config
	cluster membership
	// all is every endpoint and file, and members those that are still being read.
	all, members []*audited
	// revision is the one at which the running members are compared.
	revision int64
	// causes is why members were dropped.
	causes error
	// reasons stand in the way of a certificate, and notes do not.
	reasons, notes []string

	// mutex guards facts, which is what the members have said of their histories and keys.
	mutex sync.Mutex
	facts facts
	// found is the violations that have been explained, before they are folded.
	found []spec.Violation
	// soundFrom is the revision from which the histories were compared, by reading or by hash.
	// soundBelow, if not zero, is one below which the hashes are equal.
	soundFrom, soundBelow int64
	result                spec.Result
}

// audited is a running member, or a file.
type audited struct {
	store
	spec.Server
	// live is nil for a file.
	live   *connection
	faults faults
	// at is the last of its revisions that the audit reads. For a running member that
	// is the audit's revision, unless the member has left a change out.
	at int64
	// fresh says that it has a quorum.
	fresh bool
}

func (a *audit) reason(format string, arguments ...any) {
	a.reasons = append(a.reasons, fmt.Sprintf(format, arguments...))
}

func (a *audit) note(format string, arguments ...any) {
	if note := fmt.Sprintf(format, arguments...); !slices.Contains(a.notes, note) {
		a.notes = append(a.notes, note)
	}
}

func notCovered(source string, cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%s is not covered: %w", source, cause)
}

// drop gives up on a member.
func (a *audit) drop(member *audited, cause error) {
	a.members = slices.DeleteFunc(slices.Clone(a.members), func(other *audited) bool { return other == member })
	member.Trouble, a.causes = cause.Error(), errors.Join(a.causes, cause)
	a.reason("%v", notCovered(member.Source, cause))
}

// each asks some members something, and drops those that fail.
func (a *audit) each(members []*audited, ask func(*audited) error) {
	for i, err := range watch.InParallel(members, ask) {
		if err != nil {
			a.drop(members[i], err)
		}
	}
}

// those gives the members for which something holds.
func (a *audit) those(holds func(*audited) bool) []*audited {
	return slices.DeleteFunc(slices.Clone(a.members), func(member *audited) bool { return !holds(member) })
}

func (a *audit) running() []*audited {
	return a.those(func(member *audited) bool { return member.live != nil })
}

func (a *audit) run(ctx context.Context) error {
	if err := a.gather(ctx); err != nil {
		return err
	}
	a.chooseRevision(ctx)
	if len(a.members) == 0 {
		a.finish(nothingCompared())
		return nil
	}
	probed, err := a.probe(ctx)
	if err != nil {
		return err
	}
	if a.facts, err = newFacts(a.all); err != nil {
		return err
	}
	a.config.Progress(fmt.Sprintf("hashing revision %d", a.revision))
	compare := a.search
	equal, hashed := a.compareSums(ctx, a.revision)
	a.each(a.running(), func(member *audited) error {
		compaction, err := member.live.compaction(ctx, member.at)
		if compaction >= firstRevision {
			member.Compaction = uint64(compaction)
		}
		return err
	})
	// At the revision of a compaction, etcd may answer with the hash that it took then, and read nothing.
	if equal && len(a.members) > 0 && compactionOf(a.members) < a.revision {
		compare = a.trustSums
	}
	result, err := compare(ctx, hashed)
	if err != nil {
		return err
	}
	if err := a.compareRegisters(ctx); err != nil {
		return err
	}
	a.finish(a.withProbes(result, probed))
	return nil
}

// chooseRevision takes the highest that any running member has. One without a quorum can only be taken as it is.
func (a *audit) chooseRevision(ctx context.Context) {
	a.each(a.running(), func(member *audited) (err error) {
		if member.at, err = member.live.catchUp(ctx, 0); err == nil {
			member.fresh = true
			return nil
		}
		member.at, err = member.live.revision(ctx, false)
		return err
	})
	for _, member := range a.running() {
		a.revision = max(a.revision, member.at)
	}
	for _, member := range a.running() {
		if !member.fresh {
			member.Trouble = errCutOff.Error()
			a.reason("%s has no quorum, or is cut off from its peers, so nothing after its revision %d is compared", member.Source, member.at)
		}
	}
	a.each(a.those(func(member *audited) bool { return member.fresh && member.at < a.revision }), func(member *audited) (err error) {
		member.at, err = member.live.catchUp(ctx, a.revision)
		member.at = min(member.at, a.revision)
		return err
	})
	a.setLaggardsAside(ctx)
}

// compareSums compares etcd's own hashes at a revision, if every member gives one that
// means the same. They are refused to a user who is not an administrator.
func (a *audit) compareSums(ctx context.Context, revision int64) (equal, hashed bool) {
	if slices.ContainsFunc(a.members, func(member *audited) bool { return member.live == nil || member.at < revision }) || a.isTooLargeToHash() {
		return false, false
	}
	var sums []checksum
	for _, member := range a.members {
		sum, err := member.live.checksum(ctx, revision)
		if sums = append(sums, sum); err != nil || sum.compaction != sums[0].compaction {
			return false, false
		}
	}
	return len(slices.Compact(sums)) == 1, true
}

func (a *audit) isTooLargeToHash() bool {
	return !a.config.AlwaysHash && slices.ContainsFunc(a.running(), func(member *audited) bool { return member.StoreBytes > hashableStore })
}

// trustSums is for hashes that are equal.
func (a *audit) trustSums(context.Context, bool) (spec.Result, error) {
	for _, member := range a.members {
		if err := a.facts.add(member, spec.Fact{Op: spec.Decide, Slot: uint64(a.revision), Value: "equal hashes"}); err != nil {
			return spec.Result{}, err
		}
	}
	a.soundFrom = compactionOf(a.members) + 1
	result, err := a.facts.judge()
	return hashed(result, uint64(a.revision+1-a.soundFrom), len(a.members)), err
}

// compactionOf is the lowest revision at which some members can all be read.
func compactionOf(members []*audited) int64 {
	compaction := uint64(firstRevision - 1)
	for _, member := range members {
		compaction = max(compaction, member.Compaction)
	}
	return int64(compaction)
}
