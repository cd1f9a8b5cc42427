package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

// fake is one member with a large store, whose every revision puts the one key. It has faults that no real server has on demand.
type fake struct {
	pb.UnimplementedKVServer
	pb.UnimplementedWatchServer
	pb.UnimplementedClusterServer
	pb.UnimplementedMaintenanceServer

	mutex sync.Mutex
	head  int64
	// valueAt gives a revision's value, and distort the revisions that a watch sends in place of one.
	valueAt func(revision int64) string
	distort func(revision int64) []int64
	// linearize, if set, gives the revision or the error with which a linearizable read is answered.
	linearize func(ctx context.Context, head int64) (int64, error)
	// largest is the most bytes that a watch has had to catch up on.
	largest int
	down    atomic.Bool
}

func (f *fake) change(how func()) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	how()
}

func (f *fake) header() (header *pb.ResponseHeader) {
	f.change(func() { header = &pb.ResponseHeader{ClusterId: 1, MemberId: 2, Revision: f.head} })
	return header
}

func (f *fake) pair(revision int64) (pair *mvccpb.KeyValue) {
	f.change(func() {
		pair = &mvccpb.KeyValue{Key: []byte("k"), Value: []byte(f.valueAt(revision)), CreateRevision: 2, ModRevision: revision, Version: revision - 1}
	})
	return pair
}

func (f *fake) Status(context.Context, *pb.StatusRequest) (*pb.StatusResponse, error) {
	if f.down.Load() {
		return nil, errors.New("it is down")
	}
	return &pb.StatusResponse{Header: f.header(), DbSize: 1 << 30}, nil
}

func (f *fake) MemberList(context.Context, *pb.MemberListRequest) (*pb.MemberListResponse, error) {
	return &pb.MemberListResponse{Header: f.header(), Members: []*pb.Member{{ID: 2}}}, nil
}

func (f *fake) Range(ctx context.Context, request *pb.RangeRequest) (_ *pb.RangeResponse, err error) {
	answer := &pb.RangeResponse{Header: f.header()}
	if f.linearize != nil && !request.GetSerializable() {
		answer.Header.Revision, err = f.linearize(ctx, answer.GetHeader().GetRevision())
	}
	if !request.GetCountOnly() {
		answer.Kvs = []*mvccpb.KeyValue{f.pair(request.GetRevision())}
	}
	return answer, err
}

func (f *fake) Watch(stream pb.Watch_WatchServer) error {
	request, err := stream.Recv()
	next := request.GetCreateRequest().GetStartRevision()
	for ; err == nil && !f.down.Load(); time.Sleep(time.Millisecond) {
		answer := &pb.WatchResponse{Header: f.header()}
		for ; next <= answer.GetHeader().GetRevision(); next++ {
			for _, sent := range f.distort(next) {
				answer.Events = append(answer.Events, &mvccpb.Event{Kv: f.pair(sent)})
			}
		}
		f.change(func() { f.largest = max(f.largest, sizeOf(answer.GetEvents())) })
		if err = stream.Context().Err(); len(answer.GetEvents()) > 0 {
			err = stream.Send(answer)
		}
	}
	return err
}

// run starts the fake with a source on it. It gives a way to wait for some words in the status.
func (f *fake) run(t *testing.T) (until func(words string) spec.Status) {
	if f.distort == nil {
		f.distort = func(revision int64) []int64 { return []int64{revision} }
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer()
	pb.RegisterKVServer(server, f)
	pb.RegisterWatchServer(server, f)
	pb.RegisterClusterServer(server, f)
	pb.RegisterMaintenanceServer(server, f)
	source, err := NewSource(Config{Client: clientv3.Config{Endpoints: []string{listener.Addr().String()}}, Timeout: time.Second, ProbeEvery: 20 * time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	agent, err := assent.Start(assent.Config{ID: "a", Peers: map[string]string{"a": "127.0.0.1:1"}, Listen: "127.0.0.1:0", SkipValidity: true, Health: source.Health})
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() { _ = server.Serve(listener) })
	running.Go(func() { _ = source.Run(t.Context(), agent) })
	t.Cleanup(func() { server.Stop(); running.Wait(); _ = agent.Close() })
	return func(words string) spec.Status {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
			status := source.Explain(agent.Status())
			text := fmt.Sprintf("%s, %d compared, %v %+v %v %v", status.Verdict, status.Compared.Slots, status.Checked, status.Violations, status.Problems, status.Evidence.Notes)
			if strings.Contains(text, words) {
				return status
			} else if time.Now().After(deadline) {
				t.Fatalf("%q is not in %s", words, text)
			}
		}
	}
}

func small(int64) string { return "v" }

func TestAWatchThatMisbehavesIsAProblemAndNoViolation(t *testing.T) {
	for words, instead := range map[string][]int64{"repeated a change": {103, 103}, "gone back to an earlier revision": {103, 50}, "skipped a revision": nil} {
		f := &fake{head: 100, valueAt: small, distort: func(revision int64) []int64 {
			if revision == 103 {
				return instead
			}
			return []int64{revision}
		}}
		until := f.run(t)
		if status := until("certified, 12 compared"); len(status.Problems) > 0 {
			t.Errorf("at first it has %v", status.Problems)
		}
		f.change(func() { f.head = 105 })
		if status := until("has " + words + ", 1 time"); status.Verdict != spec.Certified || status.Evidence.Servers[0].WatchFaults == (spec.WatchFaults{}) {
			t.Errorf("got %+v", status)
		}
	}
}

func TestAWatchThatFallsSilentIsReplaced(t *testing.T) {
	var silent atomic.Bool
	f := &fake{head: 100, valueAt: small, distort: func(revision int64) []int64 {
		if revision == 101 && silent.CompareAndSwap(false, true) {
			return nil
		}
		return []int64{revision}
	}}
	until := f.run(t)
	until("certified")
	f.change(func() { f.head = 101 })
	until("skipped a revision")
	f.change(func() { f.head = 102 })
	until("certified")
}

func TestWhatWasMissedIsReadOnlyAsFarAsIsCheap(t *testing.T) {
	large := strings.Repeat("x", 1_000_000)
	f := &fake{head: 100, valueAt: func(revision int64) string {
		if 100 < revision && revision <= 400 {
			return large
		}
		return "v"
	}}
	until := f.run(t)
	until("certified, 12 compared")
	f.down.Store(true)
	until("inconclusive")
	f.change(func() { f.head = 640 })
	f.down.Store(false)
	// The 240 small revisions are read, and one step of the large ones.
	until("certified, 264 compared")
	f.change(func() {
		if f.largest > smallStore {
			t.Errorf("a watch caught up on %d bytes", f.largest)
		}
	})
}

func TestARevisionThatIsTooLargeToReadLeavesANote(t *testing.T) {
	huge := strings.Repeat("x", maxAnswer)
	f := &fake{head: 100, valueAt: func(revision int64) string {
		if revision == 101 {
			return huge
		}
		return "v"
	}}
	until := f.run(t)
	if status := until("certified, 12 compared"); strings.Contains(fmt.Sprint(status.Evidence.Notes), "passed over") {
		t.Errorf("at first it has %v", status.Evidence.Notes)
	}
	f.change(func() { f.head = 101 })
	until("has passed over 1 revision:")
	f.change(func() { f.head = 102 })
	until("certified, 13 compared")
}

func TestAHistoryThatIsRewrittenBeyondAnyWatchIsNoticed(t *testing.T) {
	f := &fake{head: 100, valueAt: small}
	until := f.run(t)
	until("certified, 12 compared")
	f.down.Store(true)
	until("inconclusive")
	f.change(func() { f.head, f.valueAt = 5000, func(int64) string { return "other" } })
	f.down.Store(false)
	if first := until("no longer has what it wrote at revision 100").Violations[0]; first.Kind != spec.Irrevocability || first.Slot != 100 {
		t.Errorf("got %+v", first)
	}
}
