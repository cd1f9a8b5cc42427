//go:build etcd

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/assent-go/assent/spec"
)

// The stories here are about linearizable reads.

// partition is a cluster whose members reach each other through relays, which can cut one off.
type partition struct {
	*soak
	relays []*httptest.Server
	// apart has the routes that are cut, if any are.
	apart atomic.Pointer[[]route]
}

// route leads from the member with an ID to the member with an index.
type route struct {
	from string
	to   int
}

func startPartition(t *testing.T, server string, flags ...string) *partition {
	p := &partition{soak: &soak{etcdCluster: &etcdCluster{TB: t, server: etcdServer(t, server), flags: flags}}}
	for i := range 3 {
		m := p.add()
		target, err := url.Parse(m.peerURL)
		check(t, err)
		forward := httputil.NewSingleHostReverseProxy(target)
		forward.FlushInterval, forward.ErrorLog = -1, log.New(io.Discard, "", 0)
		relay := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			if apart := p.apart.Load(); apart != nil && slices.Contains(*apart, route{request.Header.Get("X-Server-From"), i}) {
				panic(http.ErrAbortHandler)
			}
			forward.ServeHTTP(w, request)
		}))
		t.Cleanup(func() { m.end(syscall.SIGKILL); relay.CloseClientConnections(); relay.Close() })
		m.peerListenURL, m.peerURL, p.relays = m.peerURL, relay.URL, append(p.relays, relay)
	}
	p.relaunch()
	return p
}

// cutOffLast leaves the first member leading, so that writes go on.
func (p *partition) cutOffLast() {
	p.lead(p.members[0])
	p.cutOff(2, 0, 1)
}

// cutOff cuts the routes between a member and some others, in both directions.
func (p *partition) cutOff(member int, others ...int) {
	between := func(from, to int) route {
		id, _ := p.id(p.members[from])
		return route{strconv.FormatUint(id, 16), to}
	}
	var cut []route
	for _, other := range others {
		cut = append(cut, between(member, other), between(other, member))
	}
	p.apart.Store(&cut)
	for _, relay := range p.relays {
		relay.CloseClientConnections()
	}
}

// putAt is a put that outlasts an election.
func (c *etcdCluster) putAt(m *etcdMember) int64 {
	c.retry("a write", func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		_, err := m.client.Put(ctx, "k", "v")
		return err
	})
	return c.await(m)
}

// withoutQuorum starts a proxy that makes every read serializable. The member behind it answers
// from its own state without asking its peers, like a leader that does not know that it is deposed.
func withoutQuorum(t *testing.T, m *etcdMember) (clientURL string) {
	upstream, err := grpc.NewClient(strings.TrimPrefix(m.clientURL, "http://"), grpc.WithTransportCredentials(insecure.NewCredentials()))
	check(t, err)
	proxy := grpc.NewServer(grpc.UnknownServiceHandler(func(_ any, client grpc.ServerStream) error {
		method, _ := grpc.MethodFromServerStream(client)
		// An empty message keeps all the fields that it does not know.
		var request proto.Message = &emptypb.Empty{}
		if method == pb.KV_Range_FullMethodName {
			request = &pb.RangeRequest{}
		}
		if err := client.RecvMsg(request); err != nil {
			return err
		}
		if read, isRead := request.(*pb.RangeRequest); isRead {
			read.Serializable = true
		}
		server, err := upstream.NewStream(client.Context(), &grpc.StreamDesc{ServerStreams: true, ClientStreams: true}, method)
		if err == nil {
			err = server.SendMsg(request)
		}
		if err == nil && method != pb.Watch_Watch_FullMethodName {
			err = server.CloseSend()
		}
		for err == nil {
			answer := &emptypb.Empty{}
			if err = server.RecvMsg(answer); err == nil {
				err = client.SendMsg(answer)
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	}))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	go func() { _ = proxy.Serve(listener) }()
	t.Cleanup(func() { proxy.Stop(); _ = upstream.Close() })
	return "http://" + listener.Addr().String()
}

// untilProbed waits until an agent has been told of so many more reads. A monitor counts those of one member.
func (s *sidecarProcess) untilProbed(more uint64) spec.Status {
	s.t.Helper()
	before := s.until("a status", func(spec.Status) bool { return true }).Counters.Reads
	return s.until("more probes", func(status spec.Status) bool { return status.Counters.Reads >= before+more })
}

func expectStale(t *testing.T, result spec.Result, node string, revision int64) {
	t.Helper()
	if len(result.Violations) != 1 || result.Violations[0].Kind != spec.Stale {
		t.Fatalf("got %+v", result)
	}
	found := result.Violations[0]
	earlier, later := found.Operations[0], found.Operations[1]
	if later.Node != node || later.Slot != uint64(revision) || earlier.Node == node || earlier.Slot <= later.Slot || *earlier.End >= *later.Start ||
		time.Since(time.Unix(0, *later.Start)).Abs() > time.Hour || !strings.Contains(found.NextStep, "Stale reads") {
		t.Errorf("got %+v", found)
	}
}

func TestEtcdAMemberThatAnswersWithoutAQuorumIsFoundStale(t *testing.T) {
	t.Parallel()
	c := startPartition(t, "debian")
	var posted lockedBuffer
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) { _, _ = io.Copy(&posted, request.Body) }))
	defer hook.Close()
	last := c.putAt(c.members[0])
	c.await(c.members[2])
	bad := withoutQuorum(t, c.members[2])
	c.members[2].clientURL = bad
	cars := c.certifiedSidecars("--clock-skew", "1ms")
	monitor, unprobing := c.serve("--endpoints", c.endpoints(), "--webhook", hook.URL), c.serve("--endpoints", c.endpoints(), "--probe-every", "0")
	monitor.untilCertified(uint64(last))
	unprobing.untilCertified(uint64(last))

	c.cutOffLast()
	c.putAt(c.members[0])
	expectStale(t, monitor.untilFinding("without having applied the log").Result, bad, last)
	expectStale(t, cars[0].until("a violation", func(status spec.Status) bool { return status.Verdict == spec.Violated }).Result, "c", last)
	expectStale(t, c.audit(exitViolation), bad, last)
	eventually(t, "the webhook", func() bool { return strings.Contains(posted.String(), `"kind":"stale"`) })
	// The member has left nothing out, so without probes there is no violation.
	mustHold(t, fmt.Sprint(c.audit(exitInconclusive, "--probe-every", "0").Reasons), bad+" answers linearizable reads without having applied the log")
	if status := unprobing.untilProbed(0); status.Verdict == spec.Violated || status.Counters.Reads > 0 || slices.Contains(status.Checked, spec.Stale) {
		t.Errorf("got %+v", status)
	}

	c.apart.Store(nil)
	last = c.putAt(c.members[0])
	monitor.until("the member to catch up", func(status spec.Status) bool { return status.Compared.ByAll == uint64(last-1) })
	monitor.untilProbed(3)
	if code, answer := monitor.request(t.Context(), http.MethodPost, "/v1/acknowledge?through=all", ""); code != http.StatusOK {
		t.Fatalf("got %d: %s", code, answer)
	}
	monitor.until("a certificate", func(status spec.Status) bool { return status.Verdict == spec.Certified })
}

// The older servers have etcd issue 20418, so a pause could make them give a read that is really stale.
func TestEtcdProbesOfASoundClusterRaiseNothingAndWriteNothing(t *testing.T) {
	t.Parallel()
	c := startPartition(t, "current")
	first := c.members[0]
	c.putAt(first)
	cars := append(c.certifiedSidecars(), c.serve("--endpoints", c.endpoints(), "--probe-every", "10ms"))
	monitor := cars[3]
	monitor.untilCertified(2)

	position := func() *clientv3.StatusResponse {
		status, err := first.client.Status(t.Context(), first.clientURL)
		check(t, err)
		return status
	}
	var before, after *clientv3.StatusResponse
	// An election, which a busy machine may cause, adds an entry of its own.
	eventually(t, "probes without an election", func() bool {
		c.await(first)
		before = position()
		monitor.untilProbed(50)
		after = position()
		return after.RaftTerm == before.RaftTerm
	})
	if after.Header.Revision != before.Header.Revision || after.RaftIndex != before.RaftIndex {
		t.Errorf("the cluster has gone from %v to %v", before, after)
	}
	if status := monitor.untilProbed(1); status.Verdict != spec.Certified || !slices.Contains(status.Checked, spec.Stale) || status.OwnClocks {
		t.Errorf("got %+v", status.Result)
	}

	writes := func() {
		for range 10 {
			c.putAt(first)
		}
	}
	for _, m := range c.members {
		c.lead(m)
		writes()
	}
	// The leader is paused until another has taken over. It wakes to probes that began after the other's writes.
	c.members[2].signal(syscall.SIGSTOP)
	writes()
	cars[0].untilProbed(3)
	c.members[2].signal(syscall.SIGCONT)
	c.cutOffLast()
	writes()
	cars[0].untilProbed(3)
	c.apart.Store(nil)
	last := c.putAt(first)
	for _, car := range cars {
		car.untilCertified(uint64(last))
	}
	if status := cars[0].untilProbed(1); !status.OwnClocks || !slices.Contains(status.Checked, spec.Stale) {
		t.Errorf("got %+v", status.Result)
	}
}

func TestEtcdProbesTooCloseTogetherAreRefused(t *testing.T) {
	mustHold(t, command(t, exitError, "etcd", "--endpoints", freeAddress(), "--probe-every", "1us"), "--probe-every must be from 1ms to 1h")
}
