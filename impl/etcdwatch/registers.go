package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"

	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// Leases, users and roles change without a revision, so they cannot be read as of one
// moment. The members are read in turn instead, each once it has caught up. If a has
// something, then b lacks it, and then a still has it, b is wrong, unless a client undid
// and redid it in just that rhythm. So the difference must be the same in many turns.
const (
	readings = 16
	// readingsApart is the longest of the random pauses that break any rhythm.
	readingsApart = 10 * time.Millisecond
	// maxAccounts bounds the users, and the roles. Each costs etcd an entry in its log to read.
	maxAccounts = 1000
)

// register is the items of one sort, by name, each with a few words on what it is like.
type register map[string]string

var registers = []struct {
	name string
	read func(*connection, context.Context) (register, error)
}{
	{"leases", (*connection).leases},
	{"users", (*connection).users},
	{"roles", (*connection).roles},
	{"the auth revision", (*connection).authRevision},
}

// compareRegisters adds a violation of state if the members with a quorum differ on any item.
func (a *audit) compareRegisters(ctx context.Context) error {
	if len(a.config.files().Paths) > 0 {
		a.note("the leases, users and roles in files are not compared: they belong to no revision")
	}
	members := a.those(func(member *audited) bool { return member.fresh })
	if len(members) < 2 {
		return nil
	}
	a.config.Progress("comparing leases, users and roles")
	differing := map[string][]string{}
	for _, sort := range registers {
		items, err := steadyDifferences(ctx, members, sort.read)
		if maps.Copy(differing, items); err != nil {
			a.note("not compared: %s, since %v", sort.name, err)
		}
	}
	names, claims := slices.Sorted(maps.Keys(differing)), make([]string, len(members))
	for _, name := range names {
		for i := range claims {
			claims[i] += name + differing[name][i]
		}
	}
	violation, err := dispute(spec.State, a.revision, members, claims)
	if violation == nil {
		return err
	}
	for _, name := range names[:min(len(names), describedKeys)] {
		watch.AddDetail(violation, inDetail(name+": "+contrast(members, differing[name], "")))
	}
	if more := len(names) - describedKeys; more > 0 {
		watch.AddDetail(violation, fmt.Sprintf("%d more leases, users or roles differ", more))
	}
	a.found = append(a.found, *violation)
	return nil
}

// steadyDifferences gives each item that differs in the same way at every reading, with each member's words for it.
func steadyDifferences(ctx context.Context, members []*audited, read func(*connection, context.Context) (register, error)) (steady map[string][]string, err error) {
	for reading := 0; reading == 0 || reading < readings && len(steady) > 0; reading++ {
		held := make([]register, len(members))
		for i, member := range members {
			if reading > 0 {
				watch.Pause(ctx, rand.N(readingsApart))
			}
			if _, err = member.live.catchUp(ctx, 0); err == nil {
				held[i], err = read(member.live, ctx)
			}
			if err != nil {
				return nil, err
			}
		}
		now := differences(held)
		if reading == 0 {
			steady = now
		}
		maps.DeleteFunc(steady, func(name string, words []string) bool { return !slices.Equal(words, now[name]) })
	}
	return steady, nil
}

func differences(held []register) map[string][]string {
	differing := map[string][]string{}
	for _, items := range held {
		for name, like := range items {
			if !slices.ContainsFunc(held, func(other register) bool { return other[name] != like }) {
				continue
			}
			differing[name] = make([]string, len(held))
			for i, other := range held {
				if differing[name][i] = other[name]; other[name] == "" {
					differing[name][i] = "lacks it"
				}
			}
		}
	}
	return differing
}

func (c *connection) leases(ctx context.Context) (register, error) {
	answer, err := call(ctx, c, 1, pb.NewLeaseClient(c.client.ActiveConnection()).LeaseLeases, &pb.LeaseLeasesRequest{})
	items := register{}
	for _, lease := range answer.GetLeases() {
		items[fmt.Sprintf("lease %016x", lease.GetID())] = "has it"
	}
	return items, err
}

func (c *connection) auth() pb.AuthClient { return pb.NewAuthClient(c.client.ActiveConnection()) }

func (c *connection) users(ctx context.Context) (register, error) {
	list, err := call(ctx, c, 1, c.auth().UserList, &pb.AuthUserListRequest{})
	if err != nil {
		return nil, err
	}
	return c.accounts(ctx, "user", list.GetUsers(), func(name string) (string, error) {
		user, err := call(ctx, c, 1, c.auth().UserGet, &pb.AuthUserGetRequest{Name: name})
		return fmt.Sprintf("gives it the roles %q", slices.Sorted(slices.Values(user.GetRoles()))), err
	})
}

func (c *connection) roles(ctx context.Context) (register, error) {
	list, err := call(ctx, c, 1, c.auth().RoleList, &pb.AuthRoleListRequest{})
	if err != nil {
		return nil, err
	}
	// Some versions make up a permission for root, which is not stored.
	return c.accounts(ctx, "role", slices.DeleteFunc(list.GetRoles(), func(name string) bool { return name == "root" }), func(name string) (string, error) {
		role, err := call(ctx, c, 1, c.auth().RoleGet, &pb.AuthRoleGetRequest{Role: name})
		var grants []string
		for _, grant := range role.GetPerm() {
			grants = append(grants, fmt.Sprintf("%v %q to %q", grant.PermType, grant.Key, grant.RangeEnd))
		}
		return fmt.Sprint("grants ", slices.Sorted(slices.Values(grants))), err
	})
}

func (c *connection) accounts(ctx context.Context, sort string, names []string, describe func(name string) (string, error)) (register, error) {
	if len(names) > maxAccounts {
		return nil, fmt.Errorf("there are %d, and the limit is %d", len(names), maxAccounts)
	}
	items := register{}
	for _, name := range names {
		err := c.pacer.Do(ctx, pageRests, func() (int, error) {
			like, err := describe(name)
			if err == nil {
				items[sort+" "+strconv.Quote(name)] = like
			}
			return len(like), err
		})
		if err != nil && !errors.Is(err, rpctypes.ErrUserNotFound) && !errors.Is(err, rpctypes.ErrRoleNotFound) {
			return nil, err
		}
	}
	return items, nil
}

func (c *connection) authRevision(ctx context.Context) (register, error) {
	status, err := call(ctx, c, 1, c.auth().AuthStatus, &pb.AuthStatusRequest{})
	return register{"the auth revision": fmt.Sprint("is at ", status.GetAuthRevision()), "authentication": fmt.Sprint("has enabled=", status.GetEnabled())}, err
}
