// Package etcdwatch certifies an unmodified etcd cluster from outside. It only reads.
//
// A slot is a revision, and its value is the changes that it made. Each member is
// read over a connection of its own, so that no member can answer for another.
// Besides the history, the stored keys are compared at a common revision, since
// compaction hides old damage from a watch. Each member is also probed with
// linearizable reads, of which none may be stale. Requests cannot be seen from
// outside, so validity is not checked.
//
//	Audit    compares what the members store now
//	Monitor  goes on comparing, with one agent for each member in this process
//	Follow   runs a Monitor up to the first violation
//	Source   feeds one member to one agent
//
// docs/etcd.md says what each finds, and what it costs.
package etcdwatch

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/impl/internal/watch/etcdfile"
)

// Config says how to read the members.
type Config struct {
	// Client has one endpoint for each member, and never a proxy or a balancer.
	// A member is named by its endpoint. Its user must be allowed to read every key.
	Client clientv3.Config
	// Cluster says that the endpoints serve only to list the members, which are then read
	// at the URLs that they advertise. A [Monitor] follows changes of membership.
	Cluster bool
	// ReadRate bounds the reading of stored keys, in bytes a second from all members
	// together. The default is 50,000,000.
	ReadRate int64
	// AlwaysHash asks for etcd's own hash even of a store over 128 MB. That is much quicker than reading
	// the keys, and covers values that have been overwritten, but it holds up the member's writes.
	AlwaysHash bool
	// Timeout bounds a small request; one that scans the store gets twenty times as
	// long. The default is 5 seconds.
	Timeout time.Duration
	// StateEvery is the time between comparisons of the stored keys. The default is 10 minutes.
	StateEvery time.Duration
	// ProbeEvery is the mean time between linearizable reads of one member, which show whether it answers
	// from the past. The default is 100 ms, and the least 1 ms. An audit makes only a few, without a pause.
	// The agent of a [Source] sets them against other members' only if it has a ClockSkew.
	ProbeEvery time.Duration
	// NoProbes turns those reads off.
	NoProbes bool
	// RequireCompared is a percentage. [Audit] and [Follow] are inconclusive if a smaller
	// share of the revisions was compared between two members or more. For a [Source],
	// set the agent's own.
	RequireCompared float64
	// Progress, if set, is told in a few words what is going on. Calls do not overlap.
	Progress func(doing string)
	// Logger is told of members that come and go. The default discards.
	Logger *slog.Logger

	fileHolder
	pacer *watch.Pacer
}

// fileHolder lets the command add files to an audit.
type fileHolder = etcdfile.Holder

func (c *Config) files() *etcdfile.Set { return etcdfile.In(&c.fileHolder) }

const (
	maxMembers = 64
	// scanPatience multiplies the timeout for a request that scans the store.
	scanPatience    = 20
	defaultReadRate = 50_000_000
)

func (c Config) resolve() (Config, error) {
	endpoints := c.Client.Endpoints
	if given := len(endpoints) + len(c.files().Paths); given == 0 || given > maxMembers {
		return c, fmt.Errorf("give from 1 to %d endpoints and files, not %d", maxMembers, given)
	}
	if c.Cluster && len(endpoints) == 0 {
		return c, errors.New("an endpoint is needed to find the cluster's members")
	}
	for i, endpoint := range endpoints {
		if err := checkEndpoint(endpoint); err != nil {
			return c, fmt.Errorf("the endpoint %.100q %w", endpoint, err)
		}
		if slices.Contains(endpoints[:i], endpoint) {
			return c, fmt.Errorf("the endpoint %q is listed twice", endpoint)
		}
	}
	if min(c.Timeout, c.StateEvery, c.Client.DialTimeout) < 0 {
		return c, errors.New("a duration is negative")
	}
	if c.ProbeEvery = cmp.Or(c.ProbeEvery, defaultProbeEvery); c.ProbeEvery < shortestProbeGap || c.ProbeEvery > longestProbeGap {
		return c, fmt.Errorf("the time between probes is %v, and must be from 1ms to 1h", c.ProbeEvery)
	}
	if c.ReadRate < 0 {
		return c, errors.New("the rate of reading is negative")
	}
	if inRange := 0 <= c.RequireCompared && c.RequireCompared <= 100; !inRange {
		return c, fmt.Errorf("the share of revisions to compare is %v, and must be from 0 to 100", c.RequireCompared)
	}
	c.Timeout, c.StateEvery = cmp.Or(c.Timeout, 5*time.Second), cmp.Or(c.StateEvery, 10*time.Minute)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	c.Progress, c.pacer = watch.Serialised(c.Progress), watch.NewPacer(cmp.Or(c.ReadRate, defaultReadRate))
	// Auto-sync would put the other members' endpoints in place of the one that was asked for.
	client := &c.Client
	client.AutoSyncInterval, client.Logger = 0, cmp.Or(client.Logger, zap.NewNop())
	client.DialTimeout = cmp.Or(client.DialTimeout, 2*time.Second)
	client.DialKeepAliveTime, client.DialKeepAliveTimeout = cmp.Or(client.DialKeepAliveTime, 10*time.Second), cmp.Or(client.DialKeepAliveTimeout, c.Timeout)
	return c, nil
}

// resolveLive is for the ways of reading that go on.
func (c Config) resolveLive() (Config, error) {
	if len(c.files().Paths) > 0 {
		return c, errors.New("files can be audited, but not followed")
	}
	return c.resolve()
}

func checkEndpoint(endpoint string) error {
	if strings.HasPrefix(endpoint, "unix:") || strings.HasPrefix(endpoint, "unixs:") {
		return nil
	}
	if !strings.Contains(endpoint, "://") {
		endpoint = "http://" + endpoint
	}
	parsed, err := url.Parse(endpoint)
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Port() == "" || parsed.User != nil || len(endpoint) > 250 {
		return errors.New("is not host:port, http://host:port or https://host:port")
	}
	return nil
}
