package etcdwatch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"

	"github.com/assent-go/assent/impl/internal/host/transport"
	"github.com/assent-go/assent/spec"
)

// describe asks the member about itself.
func (c *connection) describe(ctx context.Context) (spec.Server, error) {
	status, err := call(ctx, c, 1, pb.NewMaintenanceClient(c.client.ActiveConnection()).Status, &pb.StatusRequest{})
	header := status.GetHeader()
	if errors.Is(err, rpctypes.ErrPermissionDenied) {
		// Some versions keep their status for the administrator.
		var read *pb.RangeResponse
		read, err = c.read(ctx, &pb.RangeRequest{Key: everyKey, CountOnly: true, Serializable: true})
		header = read.GetHeader()
	}
	server := spec.Server{
		Source: c.greeting.Source, MemberID: hexID(header.GetMemberId()), ClusterID: hexID(header.GetClusterId()),
		LeaderID: hexID(status.GetLeader()), Learner: status.GetIsLearner(), Version: status.GetVersion(),
		Revision: uint64(header.GetRevision()), RaftTerm: header.GetRaftTerm(), RaftIndex: status.GetRaftIndex(),
		RaftApplied: status.GetRaftAppliedIndex(), StoreBytes: uint64(cmp.Or(status.GetDbSizeInUse(), status.GetDbSize())),
	}
	// Each member lists the whole cluster's alarms, as in "memberID:7 alarm:NOSPACE".
	for _, text := range status.GetErrors() {
		whose, alarm, isAlarm := strings.Cut(text, "alarm:")
		if id := strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(whose), "memberID:")); isAlarm && (id == "" || id == fmt.Sprint(header.GetMemberId())) {
			server.Alarms = append(server.Alarms, strings.TrimSpace(alarm))
		}
	}
	return server, err
}

// membership is a cluster as one member knows it.
type membership struct {
	id      string
	members []*pb.Member
	// secure says that the list came over TLS.
	secure bool
}

func (c *connection) membership(ctx context.Context) (membership, error) {
	answer, err := call(ctx, c, 1, pb.NewClusterClient(c.client.ActiveConnection()).MemberList, &pb.MemberListRequest{})
	return membership{c.greeting.ClusterID, answer.GetMembers(), strings.HasPrefix(c.greeting.Source, "https:")}, err
}

// discover gets the membership from the first endpoint that has a quorum, or else from any that gives it.
func discover(ctx context.Context, config Config) (found membership, err error) {
	var errs []error
	for _, endpoint := range config.Client.Endpoints {
		member, err := connect(ctx, config, endpoint)
		if err == nil {
			_, stale := member.catchUp(ctx, 0)
			var listed membership
			listed, err = member.membership(ctx)
			if member.close(); err == nil && stale == nil {
				return listed, nil
			} else if err == nil {
				found = listed
			}
		}
		errs = append(errs, notCovered(endpoint, err))
	}
	if found.id == "" {
		return found, errors.Join(errs...)
	}
	return found, nil
}

func (m membership) voters() []*pb.Member {
	return slices.DeleteFunc(slices.Clone(m.members), (*pb.Member).GetIsLearner)
}

func (m membership) identity(member string) spec.Identity {
	identity := spec.Identity{Cluster: m.id, Member: member}
	for _, voter := range m.voters() {
		identity.Voters = append(identity.Voters, hexID(voter.GetID()))
	}
	return identity
}

// endpoints has one of each voter's client URLs, and not one on loopback if there is another.
// A voter that has not started has none. Credentials that were given for TLS are not sent without it.
func (m membership) endpoints() (endpoints []string) {
	for _, voter := range m.voters() {
		urls := slices.DeleteFunc(slices.Clone(voter.GetClientURLs()), func(url string) bool {
			return checkEndpoint(url) != nil || m.secure && !strings.HasPrefix(url, "https:") || slices.Contains(endpoints, url)
		})
		remote := slices.IndexFunc(urls, func(url string) bool {
			_, address, _ := strings.Cut(url, "://")
			return !transport.IsLoopback(address)
		})
		if len(urls) > 0 {
			endpoints = append(endpoints, urls[max(remote, 0)])
		}
	}
	slices.Sort(endpoints)
	return endpoints
}

// complete fills in what the list knows of a server, which need not have answered.
func (m membership) complete(server *spec.Server) {
	for _, member := range m.members {
		advertised := slices.ContainsFunc(member.GetClientURLs(), func(url string) bool {
			return url == server.Source || strings.HasSuffix(url, "://"+server.Source)
		})
		if id := hexID(member.GetID()); id == server.MemberID || server.MemberID == "" && advertised {
			server.MemberID, server.Name, server.Learner = id, member.GetName(), member.GetIsLearner()
		}
	}
}
