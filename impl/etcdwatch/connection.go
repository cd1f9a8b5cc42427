package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// everyKey is both ends of the range that holds every key.
var everyKey = []byte{0}

// maxAnswer bounds every answer. Requests are made so that theirs fit, unless the
// server's --max-request-bytes has been raised or one revision deletes a great many keys.
const maxAnswer = 32 << 20

const (
	// confirmations is how many linearizable reads must find a member behind.
	confirmations = 3
	confirmAfter  = 100 * time.Millisecond
	// hashRests is how many times as long as a hash took the members are then left alone. A hash holds up writes.
	hashRests = 3
)

var (
	bounded = grpc.MaxCallRecvMsgSize(maxAnswer)

	errLearner  = errors.New("it is a learner, and serves neither watches nor hashes")
	errTooLarge = errors.New("an answer is too large to be read")
)

// connection reads one member. It makes plain gRPC calls, because clientv3 would
// hide a reconnection, and after one the member may tell another story.
type connection struct {
	client  *clientv3.Client
	timeout time.Duration
	pacer   *watch.Pacer
	// greeting is what the member first said of itself. Later answers must be from the same member.
	greeting spec.Server
}

func connect(ctx context.Context, config Config, endpoint string) (_ *connection, err error) {
	c := &connection{timeout: config.Timeout, pacer: config.pacer, greeting: spec.Server{Source: endpoint}}
	config.Client.Endpoints, config.Client.Context = []string{endpoint}, ctx
	login := takeLogin(&config.Client)
	if c.client, err = clientv3.New(config.Client); err != nil {
		return nil, plain(err)
	}
	if login != nil {
		ctx, cancel := context.WithTimeout(ctx, c.timeout)
		defer cancel()
		err = plain(login.renew(ctx, c.client.ActiveConnection(), nil))
	}
	if err == nil {
		c.greeting, err = c.describe(ctx)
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
	report, isGRPC := status.FromError(err)
	known, isEtcd := errors.AsType[rpctypes.EtcdError](rpctypes.Error(err))
	switch {
	case err == nil:
		return nil
	case strings.Contains(err.Error(), "not supported for learner"):
		return errLearner
	case isEtcd && slices.Contains(refusals, error(known)):
		return watch.Lasting{Cause: known}
	case isEtcd:
		return known
	case report.Code() == codes.ResourceExhausted:
		return errTooLarge
	case report.Code() == codes.Unimplemented:
		return errors.New("this version of etcd does not offer that")
	case isGRPC:
		return errors.New(report.Message())
	}
	return err
}

// refusals are the errors that only other credentials would cure.
var refusals = []error{rpctypes.ErrAuthFailed, rpctypes.ErrPermissionDenied, rpctypes.ErrUserEmpty, rpctypes.ErrInvalidAuthToken}

func hexID(id uint64) string {
	if id == 0 {
		return ""
	}
	return strconv.FormatUint(id, 16)
}

// answer is any of etcd's.
type answer interface{ GetHeader() *pb.ResponseHeader }

// checked returns a call's error, or else makes sure that the right member answered.
func (c *connection) checked(answer answer, err error) error {
	cluster, member := hexID(answer.GetHeader().GetClusterId()), hexID(answer.GetHeader().GetMemberId())
	if err == nil && c.greeting.MemberID != "" && (cluster != c.greeting.ClusterID || member != c.greeting.MemberID) {
		return fmt.Errorf("members %s and %s have both answered there: is it a proxy?", c.greeting.MemberID, member)
	}
	return plain(err)
}

// call makes one request, with so many times the usual patience.
func call[Q any, A answer](ctx context.Context, c *connection, patience time.Duration, method func(context.Context, Q, ...grpc.CallOption) (A, error), request Q) (A, error) {
	ctx, cancel := context.WithTimeout(ctx, patience*c.timeout)
	defer cancel()
	answer, err := method(ctx, request, bounded)
	return answer, c.checked(answer, err)
}

func (c *connection) read(ctx context.Context, request *pb.RangeRequest) (*pb.RangeResponse, error) {
	patience := time.Duration(1)
	if request.GetRangeEnd() != nil {
		patience = scanPatience
	}
	return call(ctx, c, patience, pb.NewKVClient(c.client.ActiveConnection()).Range, request)
}

// revision is the member's latest. If linearizable, the member has first applied
// all that the cluster had committed.
func (c *connection) revision(ctx context.Context, linearizable bool) (int64, error) {
	answer, err := c.read(ctx, &pb.RangeRequest{Key: everyKey, CountOnly: true, Serializable: !linearizable})
	return answer.GetHeader().GetRevision(), err
}

// catchUp is the member's revision once it has applied all that the cluster had
// committed. If some member has already reached a revision and this one stays below
// it, it is not lagging: it has applied the same log, and made fewer revisions of it.
func (c *connection) catchUp(ctx context.Context, reached int64) (head int64, err error) {
	for i := 0; i < confirmations && (i == 0 || err == nil && head < reached); i++ {
		watch.Pause(ctx, time.Duration(i)*confirmAfter)
		head, err = c.revision(ctx, true)
		for retries := confirmations; retries > 0 && errors.Is(err, rpctypes.ErrLeaderChanged); retries-- {
			head, err = c.revision(ctx, true)
		}
	}
	return head, err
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

func (c *connection) checksum(ctx context.Context, revision int64) (sum checksum, err error) {
	err = c.pacer.Do(ctx, hashRests, func() (int, error) {
		answer, err := call(ctx, c, scanPatience, pb.NewMaintenanceClient(c.client.ActiveConnection()).HashKV, &pb.HashKVRequest{Revision: revision})
		sum = checksum{answer.GetHash(), answer.GetCompactRevision()}
		return 0, err
	})
	return sum, err
}

// mayReadAll asks for every key as of the empty store, which costs little.
func (c *connection) mayReadAll(ctx context.Context) error {
	_, err := c.read(ctx, &pb.RangeRequest{Key: everyKey, RangeEnd: everyKey, CountOnly: true, Serializable: true, Revision: 1})
	if errors.Is(err, rpctypes.ErrCompacted) {
		return nil
	}
	return err
}
