//go:build nats || bench

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/spec"
)

// natsVersions names the variable that has each server's path.
var natsVersions = map[string]string{"2.14": "NATS_214", "2.15": "NATS_215"}

// natsCluster is some real servers on loopback, called n1, n2 and so on. Each has its name for a tag.
type natsCluster struct {
	testing.TB
	servers []*natsServer
	// settings is added to each server's file, and options to the client's.
	settings string
	options  []nats.Option
	js       jetstream.JetStream
}

type natsServer struct {
	*process
	name, dir           string
	client, route, http string
}

// newNats starts none of the servers.
func newNats(t testing.TB, version string, size int) *natsCluster {
	program := os.Getenv(natsVersions[version])
	if program == "" {
		t.Fatalf("%s is not set: use make nats", natsVersions[version])
	}
	c := &natsCluster{TB: t}
	for i := range size {
		s := &natsServer{name: fmt.Sprint("n", i+1), dir: t.TempDir(), client: freeAddress(), route: freeAddress(), http: freeAddress()}
		s.process = newProcess(t, program, "-c", filepath.Join(s.dir, "nats.conf"))
		c.servers = append(c.servers, s)
	}
	return c
}

func startNats(t testing.TB, version string, size int) *natsCluster {
	c := newNats(t, version, size)
	c.start(c.servers...)
	c.js = c.connect(c.servers...)
	return c
}

func (c *natsCluster) configure(s *natsServer, more string) {
	check(c, os.WriteFile(s.arguments[2], fmt.Appendf(nil, "server_name: %s\nserver_tags: [%[1]s]\nlisten: %q\nhttp: %q\njetstream {store_dir: %q}\n%s\n%s\n",
		s.name, s.client, s.http, s.dir, c.settings, more), 0o600))
}

// start starts servers as members of the cluster, and waits until they take clients.
func (c *natsCluster) start(servers ...*natsServer) {
	var routes []string
	for _, s := range c.servers {
		routes = append(routes, fmt.Sprintf("%q", "nats://"+s.route))
	}
	for _, s := range servers {
		c.configure(s, fmt.Sprintf("cluster {name: c, listen: %q, routes: [%s]}", s.route, strings.Join(routes, ",")))
		s.launch()
	}
	for _, s := range servers {
		s.await("?js-server-only=true")
	}
}

func (s *natsServer) isHealthy(query string) bool {
	answer, err := (&http.Client{Timeout: 5 * time.Second}).Get("http://" + s.http + "/healthz" + query)
	return err == nil && answer.Body.Close() == nil && answer.StatusCode == http.StatusOK
}

func (s *natsServer) await(query string) {
	s.t.Helper()
	eventually(s.t, s.name+" to be healthy", func() bool {
		time.Sleep(50 * time.Millisecond)
		return s.isHealthy(query)
	})
}

// natsCount is what a server says that its own replica holds.
type natsCount struct {
	Messages uint64
	Last     uint64 `json:"last_seq"`
}

// count asks the server's monitoring port, which Assent does not use.
func (s *natsServer) count(stream string) natsCount {
	answer, err := http.Get("http://" + s.http + "/jsz?streams=1")
	check(s.t, err)
	defer func() { _ = answer.Body.Close() }()
	var report struct {
		Accounts []struct {
			Streams []struct {
				Name  string
				State natsCount
			} `json:"stream_detail"`
		} `json:"account_details"`
	}
	check(s.t, json.NewDecoder(answer.Body).Decode(&report))
	for _, account := range report.Accounts {
		for _, held := range account.Streams {
			if held.Name == stream {
				return held.State
			}
		}
	}
	return natsCount{}
}

// store is where a server keeps a stream of the default account.
func (s *natsServer) store(stream string) string {
	return filepath.Join(s.dir, "jetstream", "$G", "streams", stream)
}

func urlsOf(servers []*natsServer) string {
	var urls []string
	for _, s := range servers {
		urls = append(urls, "nats://"+s.client)
	}
	return strings.Join(urls, ",")
}

// connect gives a client that uses only these servers.
func (c *natsCluster) connect(servers ...*natsServer) jetstream.JetStream {
	options := []nats.Option{
		nats.MaxReconnects(-1), nats.ReconnectWait(100 * time.Millisecond), nats.PingInterval(time.Second), nats.Timeout(5 * time.Second),
		nats.IgnoreDiscoveredServers(), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	}
	conn, err := nats.Connect(urlsOf(servers), append(options, c.options...)...)
	check(c, err)
	c.Cleanup(conn.Close)
	js, err := jetstream.New(conn, jetstream.WithPublishAsyncTimeout(30*time.Second))
	check(c, err)
	return js
}

// retry is for what fails while a leader is being chosen.
func (c *natsCluster) retry(what string, attempt func(ctx context.Context) error) {
	c.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(c.Context(), 2*time.Second)
		err := attempt(ctx)
		if cancel(); err == nil {
			return
		} else if time.Now().After(deadline) {
			c.Fatalf("gave up on %s: %v", what, err)
		}
	}
}

// create makes or updates a stream. By default it has three replicas, and the subjects below its name.
func (c *natsCluster) create(config jetstream.StreamConfig) (stream jetstream.Stream) {
	c.Helper()
	if config.Replicas == 0 {
		config.Replicas = 3
	}
	if config.Subjects == nil && config.Mirror == nil {
		config.Subjects = []string{config.Name + ".>"}
	}
	c.retry("the stream "+config.Name, func(ctx context.Context) (err error) {
		stream, err = c.js.CreateOrUpdateStream(ctx, config)
		return err
	})
	return stream
}

// secret is in every payload, and must be in no result.
const secret = "s3cret"

// publish stores messages one by one, each exactly once, under subject.1, subject.2 and so on.
func (c *natsCluster) publish(subject, text string, count int) {
	c.Helper()
	for i := 1; i <= count; i++ {
		payload := fmt.Sprintf("%s %s %03d.", secret, text, i)
		c.retry("a message", func(ctx context.Context) error {
			_, err := c.js.Publish(ctx, fmt.Sprint(subject, ".", i), []byte(payload), jetstream.WithMsgID(subject+payload))
			return err
		})
	}
}

func (c *natsCluster) info(name string) (info *jetstream.StreamInfo) {
	c.Helper()
	c.retry("the leader of "+name, func(ctx context.Context) error {
		stream, err := c.js.Stream(ctx, name)
		if err != nil {
			return err
		} else if info = stream.CachedInfo(); info.Cluster.Leader == "" {
			return errors.New("there is none")
		}
		return nil
	})
	return info
}

// roles waits until a stream's leader calls all of its replicas current, and gives the leader first.
func (c *natsCluster) roles(name string) (servers []*natsServer) {
	c.Helper()
	eventually(c, "the replicas of "+name, func() bool {
		time.Sleep(50 * time.Millisecond)
		info := c.info(name)
		servers = []*natsServer{c.server(info.Cluster.Leader)}
		for _, peer := range info.Cluster.Replicas {
			if !peer.Current || peer.Offline || peer.Active > 2*time.Second {
				return false
			}
			servers = append(servers, c.server(peer.Name))
		}
		return len(servers) == info.Config.Replicas
	})
	return servers
}

func (c *natsCluster) server(name string) *natsServer {
	return c.servers[slices.IndexFunc(c.servers, func(s *natsServer) bool { return s.name == name })]
}

// awaitHealth waits until the servers find nothing wrong with themselves, nor the leaders with these streams.
func (c *natsCluster) awaitHealth(streams ...string) {
	c.Helper()
	for _, s := range c.servers {
		s.await("")
	}
	for _, stream := range streams {
		c.retry("the scaling of "+stream, func(ctx context.Context) error {
			answer, err := c.js.Conn().RequestWithContext(ctx, "$JS.API.STREAM.INFO."+stream, nil)
			if err == nil && strings.Contains(string(answer.Data), `"desired":`) {
				return errors.New("it goes on")
			}
			return err
		})
		c.roles(stream)
	}
}

// stepDown asks a stream's leader to hand over, to a given server if one is named.
func (c *natsCluster) stepDown(ctx context.Context, stream, to string) error {
	var request []byte
	if to != "" {
		request = fmt.Appendf(nil, `{"placement":{"preferred":%q}}`, to)
	}
	_, err := c.js.Conn().RequestWithContext(ctx, "$JS.API.STREAM.LEADER.STEPDOWN."+stream, request)
	return err
}

// arguments is the command for this cluster. It never reads the contexts of whoever runs the tests.
func (c *natsCluster) arguments(flags ...string) []string {
	return append([]string{"nats", "--no-context", "--server", urlsOf(c.servers), "--settle", "3s"}, flags...)
}

func (c *natsCluster) audit(code int, flags ...string) (result spec.Result) {
	c.Helper()
	check(c, json.Unmarshal([]byte(command(c, code, c.arguments(append(flags, "--audit", "--json")...)...)), &result))
	return result
}

// natsWatcher is "assent nats --serve".
type natsWatcher struct{ *sidecarProcess }

func (c *natsCluster) watch(flags ...string) natsWatcher {
	w := natsWatcher{&sidecarProcess{id: "the monitor", api: freeAddress()}}
	w.process = newProcess(c.TB, append([]string{"assent"}, c.arguments(append(flags, "--serve", w.api)...)...)...)
	w.start()
	return w
}

func (w natsWatcher) status() spec.Status {
	status, err := httpapi.Access{Address: httpapi.Address{Network: "tcp", Place: w.api}}.Status(w.t.Context(), "")
	check(w.t, err)
	return status
}

// await fails at once on a violation, unless that is what it waits for.
func (w natsWatcher) await(what string, holds func(spec.Status) bool) {
	w.t.Helper()
	status := w.until(what, func(status spec.Status) bool {
		time.Sleep(100 * time.Millisecond)
		return holds(status) || status.Verdict == spec.Violated
	})
	if !holds(status) {
		w.t.Fatalf("while waiting for %s: %+v", what, status.Violations)
	}
}

func (w natsWatcher) awaitCertified(streams int, messages uint64) {
	w.t.Helper()
	w.await(fmt.Sprint(messages, " messages in ", streams, " streams"), func(status spec.Status) bool {
		return status.Verdict == spec.Certified && status.Logs.Total() == streams && status.Compared.ByAll == messages
	})
}

func (w natsWatcher) awaitDoubt(reason string) {
	w.t.Helper()
	w.await(reason, func(status spec.Status) bool { return strings.Contains(strings.Join(status.Reasons, "\n"), reason) })
}

// restart stops a server gracefully, lets something be done to its files, and starts it again.
func (c *natsCluster) restart(s *natsServer, meanwhile func()) {
	s.end(syscall.SIGTERM)
	meanwhile()
	c.start(s)
}

// fill stores many messages of a size quickly. It is for a cluster that is left in peace.
func (c *natsCluster) fill(subject string, count, size int) {
	c.Helper()
	for ; count > 0; count -= 500 {
		var futures []jetstream.PubAckFuture
		for range min(count, 500) {
			future, err := c.js.PublishAsync(subject, make([]byte, size))
			check(c, err)
			futures = append(futures, future)
		}
		for _, future := range futures {
			select {
			case <-future.Ok():
			case err := <-future.Err():
				c.Fatal(err)
			}
		}
	}
}
