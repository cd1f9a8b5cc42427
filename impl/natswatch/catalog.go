package natswatch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// catalog has the streams that are wanted, by name. One whose leader did not answer is nil.
type catalog map[string]*stream

// listedAtOnce is the size of a page of JetStream's list of streams.
const listedAtOnce = 256

func (s *session) list(ctx context.Context) (catalog, error) {
	// The server waits four seconds for a stream that has lost its leader.
	patient := &session{Config: s.Config, conn: s.conn, prefix: s.prefix}
	patient.Timeout += 4 * time.Second
	found := catalog{}
	for offset := 0; ; offset += listedAtOnce {
		asked := time.Now()
		page, err := ask[struct {
			Total   int
			Streams []*stream
			Missing []string
		}](ctx, patient, "STREAM.LIST", fmt.Appendf(nil, `{"offset":%d}`, offset))
		if errors.Is(err, nats.ErrNoResponders) {
			return nil, fmt.Errorf("nothing answers at %sSTREAM.LIST: JetStream is off for this account, or has another domain", s.prefix)
		} else if err != nil {
			return nil, fmt.Errorf("cannot list the streams: %w", err)
		}
		for _, listed := range page.Streams {
			listed.asked, found[listed.Config.Name] = asked, listed
		}
		for _, name := range page.Missing {
			if found[name] == nil || !found[name].isSingle() {
				found[name] = nil
			}
		}
		maps.DeleteFunc(found, func(name string, _ *stream) bool { return !s.wants(name) })
		if len(found) > spec.MaxLogs {
			return nil, fmt.Errorf("there are more than %d streams, which is the limit: choose some", spec.MaxLogs)
		}
		if offset+listedAtOnce >= page.Total {
			return found, nil
		}
	}
}

// replicated names, in order, the streams that have something to compare, or may have.
func (c catalog) replicated() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(c)), func(name string) bool { return c[name] != nil && c[name].isSingle() })
}

// doubts says what was asked for and is not there.
func (c catalog) doubts(config Config) (reasons []string) {
	replicated := c.replicated()
	for _, pattern := range config.Streams {
		if !slices.ContainsFunc(replicated, func(name string) bool { return matches(pattern, name) }) {
			reasons = append(reasons, fmt.Sprintf("no stream with more than one replica matches %q", pattern))
		}
	}
	if len(replicated) == 0 && len(reasons) == 0 {
		return []string{"the account has no stream with more than one replica to compare"}
	}
	return reasons
}

// evidence lists the servers, as the streams' leaders see them.
func (c catalog) evidence(conn *nats.Conn) *spec.Evidence {
	servers := map[string]spec.Server{}
	var single []string
	for _, name := range slices.Sorted(maps.Keys(c)) {
		if c[name] == nil {
			continue
		} else if c[name].isSingle() {
			single = append(single, name)
			continue
		}
		for _, replica := range c[name].replicas() {
			server := spec.Server{Source: replica, Trouble: servers[replica].Trouble}
			if _, away := c[name].standing(replica); away != nil {
				server.Trouble = away.Error()
			}
			if replica == conn.ConnectedServerName() {
				server.Version = conn.ConnectedServerVersion()
			}
			servers[replica] = server
		}
	}
	evidence := &spec.Evidence{Time: time.Now().UTC(), Servers: []spec.Server{}}
	for _, name := range slices.Sorted(maps.Keys(servers)) {
		evidence.Servers = append(evidence.Servers, servers[name])
	}
	if len(single) > 0 {
		evidence.Notes = []string{fmt.Sprintf("%s with one replica cannot be compared: %s", render.Count(len(single), "stream"), render.Names(single))}
	}
	return evidence
}
