package etcdwatch

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/assent-go/assent/spec"
)

func TestAMemberThatAnswersFromItsOwnPastIsStale(t *testing.T) {
	var lapses atomic.Int64
	f := &fake{head: 100, valueAt: small, linearize: func(_ context.Context, head int64) (int64, error) {
		if lapses.Add(-1) >= 0 {
			return head - 1, nil
		}
		return head, nil
	}}
	until := f.run(t)
	until("certified, 12 compared")
	until("irrevocability stale")
	// The pulse may get one of these, and takes three to believe that a member went back.
	lapses.Store(2)
	status := until("Kind:stale Slot:99")
	if found := status.Violations; len(found) != 1 || found[0].Operations[0].Slot != 100 || found[0].NextStep != afterStaleRead {
		t.Errorf("got %+v", found)
	}
}

func TestAProbeThatFailsIsOnlyNoted(t *testing.T) {
	var reads atomic.Int64
	f := &fake{head: 100, valueAt: small, linearize: func(_ context.Context, head int64) (int64, error) {
		if reads.Add(1)%4 == 0 {
			return 0, rpctypes.ErrGRPCLeaderChanged
		}
		return head, nil
	}}
	until := f.run(t)
	until("certified, 12 compared")
	if status := until("got no answer"); status.Verdict != spec.Certified || !slices.Contains(status.Checked, spec.Stale) {
		t.Errorf("got %+v", status.Result)
	}
}

func TestProbesGoOnWhileNoneIsAnswered(t *testing.T) {
	var paused atomic.Bool
	waiting := make(chan struct{}, 1000)
	f := &fake{head: 100, valueAt: small, linearize: func(ctx context.Context, head int64) (int64, error) {
		if paused.Load() {
			waiting <- struct{}{}
			<-ctx.Done()
		}
		return head, ctx.Err()
	}}
	until := f.run(t)
	until("certified")
	paused.Store(true)
	until("inconclusive")
	// Each has timed out after a second, and the pulse too. One at a time would be three or four reads, and a fixed gap fifty or more.
	if count := len(waiting); count < 5 || count > 40 {
		t.Errorf("the paused member was sent %d reads", count)
	}
}

func TestTheTimeBetweenProbesIsBounded(t *testing.T) {
	for _, every := range []time.Duration{-time.Second, time.Microsecond, 2 * time.Hour} {
		_, err := NewMonitor(Config{Client: clientv3.Config{Endpoints: []string{"127.0.0.1:1"}}, ProbeEvery: every})
		if err == nil || !strings.Contains(err.Error(), "from 1ms to 1h") {
			t.Errorf("%v: got %v", every, err)
		}
	}
}
