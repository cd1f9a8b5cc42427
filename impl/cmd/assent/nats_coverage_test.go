//go:build nats

package main

import (
	"bytes"
	"context"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
	"github.com/assent-go/assent/spec"
)

func TestNatsReadsEveryKindOfStreamAndLeavesItAsItWas(t *testing.T) {
	onEachNats(t, func(t *testing.T, version string) {
		c := newNats(t, version, 3)
		c.settings = "max_payload: 4MB"
		c.start(c.servers...)
		c.js = c.connect(c.servers...)
		ctx := t.Context()
		c.create(jetstream.StreamConfig{Name: "EMPTY"})
		c.create(jetstream.StreamConfig{Name: "SINGLE", Replicas: 1})
		c.create(jetstream.StreamConfig{Name: `é"[1]%d`, Subjects: []string{"odd.>"}, ConsumerLimits: jetstream.StreamConsumerLimits{InactiveThreshold: 2 * time.Second}})
		c.publish("odd", "message", 5)
		c.fill("odd.large", 2, 3<<20)
		c.create(jetstream.StreamConfig{Name: "JOBS", Retention: jetstream.WorkQueuePolicy, AllowDirect: true})
		c.publish("JOBS", "job", 20)
		c.fill("JOBS.large", 2, 3<<20)
		c.create(jetstream.StreamConfig{Name: "FEW", MaxConsumers: 5, AllowDirect: true, RePublish: &jetstream.RePublish{Source: "FEW.>", Destination: "COPY.>"}})
		c.create(jetstream.StreamConfig{Name: "COPY", Retention: jetstream.WorkQueuePolicy, AllowDirect: true})
		c.publish("FEW", "message", 10)
		// The mirror answers direct gets for FEW, and has only one of its messages.
		c.create(jetstream.StreamConfig{Name: "MIRROR", Mirror: &jetstream.StreamSource{Name: "FEW", FilterSubject: "FEW.1"}, AllowDirect: true, MirrorDirect: true})
		c.create(jetstream.StreamConfig{Name: "NEWS", Retention: jetstream.InterestPolicy, AllowDirect: true})
		bucket, err := c.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: "settings", Replicas: 3})
		check(t, err)
		for i := range 30 {
			_, err := bucket.PutString(ctx, fmt.Sprint("key", i%3), secret)
			check(t, err)
		}
		objects, err := c.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: "files", Replicas: 3})
		check(t, err)
		_, err = objects.Put(ctx, jetstream.ObjectMeta{Name: "file"}, bytes.NewReader(make([]byte, 10*128<<10)))
		check(t, err)
		const streams, messages = 9, 7 + 22 + 10 + 10 + 1 + 3 + 11

		monitor := c.watch()
		monitor.awaitCertified(streams, messages)
		// A client that listens to the API must not confuse the traces.
		_, err = c.connect(c.servers[0]).Conn().Subscribe("$JS.API.DIRECT.GET.COPY", func(*nats.Msg) {})
		check(t, err)
		if result := c.audit(exitCertified, "--server", urlsOf(c.servers[:1])); result.Compared.ByAll != messages || result.Logs.Total() != streams {
			t.Errorf("compared %+v in %+v", result.Compared, result.Logs)
		} else {
			mustHold(t, fmt.Sprint(result.Evidence.Notes), "1 stream with one replica cannot be compared: SINGLE")
		}
		c.publish("NEWS", "unwanted", 5)
		if jobs, news := c.info("JOBS").State, c.info("NEWS").State; jobs.Msgs != 22 || jobs.Consumers != 0 || news.Msgs != 0 || news.Consumers != 0 {
			t.Errorf("the streams have become %+v and %+v", jobs, news)
		}

		c.publish("odd", "later", 1)
		monitor.awaitCertified(streams, messages+1)
		monitor.end(syscall.SIGKILL)
		eventually(t, "the consumers to expire", func() bool { return c.info(`é"[1]%d`).State.Consumers == 0 })
		c.create(jetstream.StreamConfig{Name: "TIDY"})
		c.audit(exitCertified, "--stream", "TIDY")
		began := time.Now()
		eventually(t, "the consumers to be deleted", func() bool { return c.info("TIDY").State.Consumers == 0 })
		if time.Since(began) > 25*time.Second {
			t.Error("an audit left its consumers to expire")
		}
	})
}

func TestNatsSaysWhatItCannotRead(t *testing.T) {
	t.Parallel()
	c := startNats(t, "2.15", 3)
	reasons := func(flags ...string) string { return strings.Join(c.audit(exitInconclusive, flags...).Reasons, "\n") }
	c.create(jetstream.StreamConfig{Name: "SINGLE", Replicas: 1})
	mustHold(t, reasons(), "no stream with more than one replica")
	c.create(jetstream.StreamConfig{Name: "ORDERS"})
	c.create(jetstream.StreamConfig{Name: "JOBS", Retention: jetstream.WorkQueuePolicy})
	c.create(jetstream.StreamConfig{Name: "FEW", MaxConsumers: 3})
	c.publish("ORDERS", "message", 10)
	c.publish("JOBS", "job", 10)
	mustHold(t, reasons(), `"JOBS": a consumer would change what workqueue retention keeps`, `"FEW": it limits its consumers`, "allow_direct")
	mustHold(t, reasons("--stream", "ORDERS", "--stream", "ODRERS"), `matches "ODRERS"`)
	mustHold(t, reasons("--js-domain", "elsewhere"), "nothing answers at $JS.elsewhere.API")
	c.audit(exitCertified, "--skip-stream", "JOBS", "--skip-stream", "F*")

	monitor := c.watch("--skip-stream", "FEW")
	monitor.awaitDoubt("allow_direct")
	c.create(jetstream.StreamConfig{Name: "JOBS", Retention: jetstream.WorkQueuePolicy, AllowDirect: true})
	monitor.awaitCertified(2, 20)
	victim := c.roles("ORDERS")[1]
	c.restart(victim, func() {
		monitor.awaitDoubt(fmt.Sprintf("the replica on %q is not read", victim.name))
		c.publish("ORDERS", "meanwhile", 5)
		result := c.audit(exitInconclusive, "--stream", "ORDERS")
		if mustHold(t, result.Reasons[0], fmt.Sprintf("the replica on %q is not read", victim.name)); result.Compared.BySome != 15 {
			t.Errorf("the two others were compared at %+v", result.Compared)
		}
	})
	monitor.awaitCertified(2, 25)
	for _, s := range c.servers {
		s.end(syscall.SIGKILL)
	}
	monitor.awaitDoubt("cannot list the streams")
	mustHold(t, reasons(), "cannot connect to NATS")
	if code := monitor.end(syscall.SIGINT); code != exitInconclusive {
		t.Errorf("the monitor exits with %d", code)
	}
}

func TestNatsFollowsAStreamThatIsMovedScaledAndMadeAgain(t *testing.T) {
	onEachNats(t, func(t *testing.T, version string) {
		c := startNats(t, version, 4)
		config := jetstream.StreamConfig{Name: "ORDERS"}
		c.create(config)
		c.publish("ORDERS", "first", 10)
		monitor := c.watch()
		awaitOn := func(servers []*natsServer, messages uint64) {
			var names []string
			for _, s := range servers {
				names = append(names, s.name)
			}
			slices.Sort(names)
			eventually(t, fmt.Sprint("the monitor to follow to ", names), func() bool {
				status, err := monitor.access().Status(t.Context(), "ORDERS")
				time.Sleep(100 * time.Millisecond)
				return err == nil && (slices.Equal(status.Members, names) || status.Verdict == spec.Violated)
			})
			monitor.awaitCertified(1, messages)
		}
		before := c.roles("ORDERS")
		awaitOn(before, 10)

		c.retry("a replica to be moved", func(ctx context.Context) error {
			_, err := c.js.Conn().RequestWithContext(ctx, "$JS.API.STREAM.PEER.REMOVE.ORDERS", fmt.Appendf(nil, `{"peer":%q}`, before[1].name))
			return err
		})
		eventually(t, "the move", func() bool { return !slices.Contains(c.roles("ORDERS"), before[1]) })
		c.publish("ORDERS", "second", 10)
		awaitOn(c.roles("ORDERS"), 20)

		config.Replicas = 4
		c.create(config)
		awaitOn(c.servers, 20)

		check(t, c.js.DeleteStream(t.Context(), "ORDERS"))
		c.create(config)
		c.publish("ORDERS", "third", 15)
		awaitOn(c.servers, 15)
		if code := monitor.end(syscall.SIGINT); code != exitCertified {
			t.Errorf("the monitor exits with %d", code)
		}
	})
}

// The user has the permissions that the docs list, and the servers demand a certificate.
func TestNatsWithTLSAndTheLeastPermissions(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../../docs/nats.md")
	check(t, err)
	permissions := regexp.MustCompile(`(?s)permissions: \{.*?\n\}`).FindString(string(manual))
	authority := testcert.New(t)
	serverCert, serverKey := authority.Issue(x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}})
	cert, key := authority.Issue(clientOnly("assent"))
	pair, err := nkeys.CreateUser()
	check(t, err)
	public, _ := pair.PublicKey()
	seed, _ := pair.Seed()
	c := newNats(t, "2.15", 3)
	c.settings = fmt.Sprintf(`tls {cert_file: %q, key_file: %q, ca_file: %q, verify: true, timeout: 20}
authorization {timeout: 20, users: [{user: admin, password: admin}, {user: assent, password: %s, %s}, {nkey: %s},
  {user: blind, password: blind, permissions: {publish: ["$JS.API.STREAM.>"]}}]}`, serverCert, serverKey, authority.File, secret, permissions, public)
	c.options = []nats.Option{nats.UserInfo("admin", "admin"), nats.ClientCert(cert, key), nats.RootCAs(authority.File)}
	c.start(c.servers...)
	c.js = c.connect(c.servers...)
	c.create(jetstream.StreamConfig{Name: "ORDERS"})
	c.create(jetstream.StreamConfig{Name: "JOBS", Retention: jetstream.WorkQueuePolicy, AllowDirect: true})
	c.fill("ORDERS.1", 10_000, 10)
	c.publish("JOBS", "job", 10)
	c.awaitHealth("ORDERS", "JOBS")

	home := t.TempDir()
	check(t, os.MkdirAll(filepath.Join(home, "nats", "context"), 0o700))
	check(t, os.WriteFile(filepath.Join(home, "nats", "context.txt"), []byte("production\n"), 0o600))
	check(t, os.WriteFile(filepath.Join(home, "nats", "context", "production.json"), fmt.Appendf(nil,
		`{"url":%q,"user":"assent","password":%q,"cert":%q,"key":%q,"ca":%q,"inbox_prefix":"_ASSENT"}`, urlsOf(c.servers), secret, cert, key, authority.File), 0o600))
	audit := func(code int, environment []string, flags ...string) string {
		t.Helper()
		p := newProcess(t, append([]string{"assent", "nats", "--audit"}, flags...)...)
		p.environment = append([]string{"XDG_CONFIG_HOME=" + home}, environment...)
		if p.launch(); p.end(0) != code || strings.Contains(p.output.String(), secret) {
			t.Errorf("%v: want exit code %d, and no password in:\n%s", flags, code, p.output.String())
		}
		return p.output.String()
	}
	mustHold(t, audit(exitCertified, nil), "10010 of 10010")
	variables := []string{"NATS_URL=" + urlsOf(c.servers), "NATS_USER=assent", "NATS_PASSWORD=" + secret, "NATS_CERT=" + cert, "NATS_KEY=" + key, "NATS_CA=" + authority.File}
	audit(exitCertified, variables, "--no-context", "--inbox-prefix", "_ASSENT")
	check(t, os.WriteFile(filepath.Join(home, "user.nk"), seed, 0o600))
	audit(exitCertified, nil, "--nkey", filepath.Join(home, "user.nk"), "--stream", "JOBS")
	mustHold(t, audit(exitInconclusive, nil, "--user", "assent", "--password", secret+"!"), "Authorization Violation")
	mustHold(t, audit(exitInconclusive, variables[:3], "--no-context"), "cannot connect to NATS", "certificate")
	mustHold(t, audit(exitInconclusive, nil, "--user", "blind", "--password", "blind", "--timeout", "1s", "--stream", "ORDERS"), "lacks a permission", "$JS.API.CONSUMER.")
}
