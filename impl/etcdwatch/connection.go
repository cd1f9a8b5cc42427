package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
)

// everyKey is both ends of the range that holds every key.
var everyKey = []byte{0}

// anySize lifts gRPC's limit on an answer: a revision may be as large as the store.
var anySize = grpc.MaxCallRecvMsgSize(math.MaxInt32)

var errLearner = errors.New("it is a learner, and serves neither watches nor hashes")

// connection reads one member. It makes plain gRPC calls, because clientv3 would
// hide a reconnection, and after one the member may tell another story.
type connection struct {
	endpoint string
	client   *clientv3.Client
	timeout  time.Duration
	// greeting is the header of the first answer. Later ones must be from the same member.
	greeting *pb.ResponseHeader
}

func connect(ctx context.Context, config Config, endpoint string) (_ *connection, err error) {
	c := &connection{endpoint: endpoint, timeout: config.Timeout}
	config.Client.Endpoints, config.Client.Context = []string{endpoint}, ctx
	if c.client, err = clientv3.New(config.Client); err != nil {
		return nil, plain(err)
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	answer, err := pb.NewMaintenanceClient(c.client.ActiveConnection()).Status(ctx, &pb.StatusRequest{})
	switch err = plain(err); {
	case errors.Is(err, rpctypes.ErrPermissionDenied):
		// Some versions keep their status for the administrator.
		var read *pb.RangeResponse
		read, err = c.read(ctx, &pb.RangeRequest{Key: everyKey, CountOnly: true, Serializable: true})
		c.greeting = read.GetHeader()
	case err == nil && answer.GetIsLearner():
		err = errLearner
	default:
		c.greeting = answer.GetHeader()
	}
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *connection) close() { _ = c.client.Close() } // It reports only that it was cancelled.

// plain makes etcd's errors comparable, and others readable.
func plain(err error) error {
	if known, isEtcd := errors.AsType[rpctypes.EtcdError](rpctypes.Error(err)); isEtcd {
		return known
	}
	if report, isGRPC := status.FromError(err); err != nil && isGRPC {
		return errors.New(report.Message())
	}
	return err
}

// checked returns a call's error, or else makes sure that the right member answered.
func (c *connection) checked(header *pb.ResponseHeader, err error) error {
	if err == nil && c.greeting != nil && (header.GetClusterId() != c.greeting.GetClusterId() || header.GetMemberId() != c.greeting.GetMemberId()) {
		return fmt.Errorf("members %x and %x have both answered there: is it a proxy?", c.greeting.GetMemberId(), header.GetMemberId())
	}
	return plain(err)
}

func (c *connection) read(ctx context.Context, request *pb.RangeRequest) (*pb.RangeResponse, error) {
	timeout := c.timeout
	if request.GetRangeEnd() != nil {
		timeout *= scanPatience
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	answer, err := pb.NewKVClient(c.client.ActiveConnection()).Range(ctx, request, anySize)
	return answer, c.checked(answer.GetHeader(), err)
}

// revision is the member's latest. If linearizable, the member has first applied
// all that the cluster had committed.
func (c *connection) revision(ctx context.Context, linearizable bool) (int64, error) {
	answer, err := c.read(ctx, &pb.RangeRequest{Key: everyKey, CountOnly: true, Serializable: !linearizable})
	return answer.GetHeader().GetRevision(), err
}

// isCompacted reports whether a revision is at or below the member's last compaction.
func (c *connection) isCompacted(ctx context.Context, revision int64) (bool, error) {
	if revision < firstRevision {
		return true, nil
	}
	_, err := c.read(ctx, &pb.RangeRequest{Key: everyKey, CountOnly: true, Serializable: true, Revision: revision - 1})
	if errors.Is(err, rpctypes.ErrCompacted) {
		return true, nil
	}
	return false, err
}

// compaction finds the highest revision, up to a limit, for which isCompacted is true.
func (c *connection) compaction(ctx context.Context, limit int64) (int64, error) {
	above, err := lowest(firstRevision, limit+1, func(revision int64) (bool, error) {
		compacted, err := c.isCompacted(ctx, revision)
		return !compacted, err
	})
	return above - 1, err
}

// lowest finds the first revision from low on at which something has become
// true, taking it to be true at high.
func lowest(low, high int64, holds func(int64) (bool, error)) (int64, error) {
	for low < high {
		middle := low + (high-low)/2
		if found, err := holds(middle); err != nil {
			return 0, err
		} else if found {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low, nil
}

// checksum is etcd's own hash of all that a member stores up to a revision. Two
// mean the same only after the same compaction.
type checksum struct {
	crc        uint32
	compaction int64
}

func (c *connection) checksum(ctx context.Context, revision int64) (checksum, error) {
	ctx, cancel := context.WithTimeout(ctx, scanPatience*c.timeout)
	defer cancel()
	answer, err := pb.NewMaintenanceClient(c.client.ActiveConnection()).HashKV(ctx, &pb.HashKVRequest{Revision: revision})
	return checksum{answer.GetHash(), answer.GetCompactRevision()}, c.checked(answer.GetHeader(), err)
}

// members lists the cluster as this member knows it.
func (c *connection) members(ctx context.Context) ([]*pb.Member, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	answer, err := pb.NewClusterClient(c.client.ActiveConnection()).MemberList(ctx, &pb.MemberListRequest{})
	return answer.GetMembers(), plain(err)
}

// mayReadAll asks for every key as of the empty store, which costs little.
func (c *connection) mayReadAll(ctx context.Context) error {
	_, err := c.read(ctx, &pb.RangeRequest{Key: everyKey, RangeEnd: everyKey, CountOnly: true, Serializable: true, Revision: 1})
	if errors.Is(err, rpctypes.ErrCompacted) {
		return nil
	}
	return err
}
