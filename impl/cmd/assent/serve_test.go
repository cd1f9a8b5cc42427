package main

import (
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spf13/pflag"

	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
	"github.com/assent-go/assent/impl/internal/present/stocktest"
	"github.com/assent-go/assent/spec"
)

// fakeMonitor is healthy once it has been acknowledged.
type fakeMonitor struct {
	mutex  sync.Mutex
	status spec.Status
}

func (m *fakeMonitor) Status() spec.Status {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.status
}

func (m *fakeMonitor) Acknowledge(uint64) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.status = stocktest.Healthy()
	return nil
}

func (*fakeMonitor) Err() error { return nil }

func parseServeFlags(t *testing.T, arguments ...string) *serveFlags {
	var flags serveFlags
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.register(set)
	check(t, set.Parse(arguments))
	return &flags
}

// serveDamage serves a damaged cluster until the test ends.
func serveDamage(t *testing.T, flags *serveFlags) {
	check(t, flags.check())
	var log lockedBuffer
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() {
		ended <- flags.run(ctx, &fakeMonitor{status: stocktest.Damaged()}, stocktest.Context, slog.New(slog.NewTextHandler(&log, nil)))
	}()
	t.Cleanup(func() { stop(); check(t, <-ended) })
	eventually(t, "the API", func() bool { return len(ended) > 0 || strings.Contains(log.String(), "serving") })
}

func writeToken(t *testing.T, token string) string {
	file := filepath.Join(t.TempDir(), "token")
	check(t, os.WriteFile(file, []byte(token+"-0123456789abcdef\n"), 0o600))
	return file
}

// recordPosts gives a webhook's URL, and all that has been posted to it.
func recordPosts(t *testing.T) (string, *lockedBuffer) {
	var posts lockedBuffer
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) { _, _ = io.Copy(&posts, request.Body) }))
	t.Cleanup(server.Close)
	return server.URL, &posts
}

func clientOnly(name string) x509.Certificate {
	return x509.Certificate{Subject: pkix.Name{CommonName: name}, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
}

func TestServeOnLoopbackWithTokensAndAWebhook(t *testing.T) {
	address, operator, scraper := freeAddress(), writeToken(t, "operator"), writeToken(t, "scraper")
	webhook, posts := recordPosts(t)
	flags := parseServeFlags(t, "--serve", address, "--api-token-file", operator, "--scrape-token-file", scraper, "--webhook", webhook)
	flags.fallBackOn("not", "needed", "here")
	serveDamage(t, flags)
	mustHold(t, command(t, exitError, "status", "--api", address), "needs its token")
	mustHold(t, command(t, exitViolation, "status", "--api", address, "--api-token-file", scraper), "at revision 5", "Next step:", "NOSPACE")
	mustHold(t, command(t, exitError, "acknowledge", "--through", "all", "--api", address, "--api-token-file", scraper), "may only read")
	mustHold(t, command(t, exitCertified, "acknowledge", "--through", "all", "--api", address, "--api-token-file", operator), "The members go on")
	mustHold(t, command(t, exitCertified, "status", "--api", address, "--api-token-file", scraper), "CERTIFIED through revision 1207")
	eventually(t, "the webhook", func() bool { return strings.HasPrefix(posts.String(), `{"verdict":"violation"`) })
}

func TestServeWithABorrowedCertificateThatNamesOnlyHosts(t *testing.T) {
	authority := testcert.New(t)
	cert, key := authority.Issue(x509.Certificate{
		DNSNames: []string{"cp-1", "localhost"}, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	})
	as := func(name, address string, arguments ...string) []string {
		cert, key := authority.Issue(clientOnly(name))
		return slices.Concat(arguments, []string{"--api", "https://" + address, "--tls-ca", authority.File, "--tls-cert", cert, "--tls-key", key})
	}
	named, unnamed := freeAddress(), freeAddress()
	flags := parseServeFlags(t, "--serve", "https://"+named, "--api-operators", "bob, alice")
	flags.fallBackOn(cert, key, authority.File)
	serveDamage(t, flags)
	serveDamage(t, parseServeFlags(t, "--serve", unnamed, "--tls-cert", cert, "--tls-key", key, "--tls-ca", authority.File))

	command(t, exitViolation, as("prometheus", strings.Replace(named, "127.0.0.1", "localhost", 1), "status")...)
	command(t, exitViolation, as("alice", unnamed, "status", "--id", "cp-1")...)
	acknowledge := []string{"acknowledge", "--through", "5", "--id", "cp-1"}
	mustHold(t, command(t, exitError, as("alice", unnamed, acknowledge...)...), "may only read")
	mustHold(t, command(t, exitError, as("prometheus", named, acknowledge...)...), "may only read")
	command(t, exitCertified, as("alice", named, acknowledge...)...)
}

func TestServeNamesEachMistake(t *testing.T) {
	token, authority := writeToken(t, "same"), testcert.New(t)
	for arguments, want := range map[string]string{
		"--serve 7071":                              "--serve: ",
		"--webhook hooks.test":                      "--webhook: ",
		"--api-operators alice":                     "need --serve",
		"--serve 127.0.0.1:0 --tls-cert a":          "give all of",
		"--serve 127.0.0.1:0 --api-operators alice": "has no TLS",
		"--serve http://127.0.0.1:0 --tls-cert a --tls-key b --tls-ca c":                  "contradict",
		"--serve 127.0.0.1:0 --api-token-file " + token + " --scrape-token-file " + token: "the same token",
	} {
		mustHold(t, fmt.Sprint(parseServeFlags(t, strings.Fields(arguments)...).check()), want)
	}
	flags, logger := parseServeFlags(t, "--serve", "https://127.0.0.1:0"), slog.New(slog.DiscardHandler)
	mustHold(t, fmt.Sprint(flags.run(t.Context(), &fakeMonitor{}, stocktest.Context, logger)), "needs TLS")
	cert, key := authority.Issue(clientOnly("kube-etcd-healthcheck-client"))
	flags.fallBackOn(cert, key, authority.File)
	mustHold(t, fmt.Sprint(flags.run(t.Context(), &fakeMonitor{}, stocktest.Context, logger)), cert, "not for servers", "peer.crt")
}

func TestServeNotifiesOnce(t *testing.T) {
	check(t, parseServeFlags(t).notify(t.Context(), stocktest.Healthy().Result))
	webhook, posts := recordPosts(t)
	t.Setenv("ASSENT_WEBHOOK", webhook)
	check(t, parseServeFlags(t).notify(t.Context(), stocktest.Healthy().Result))
	mustHold(t, posts.String(), `{"verdict":"certified"`, `"evidence":`)
}

func TestServeAgentHasAWebhookAndAScrapeToken(t *testing.T) {
	webhook, posts := recordPosts(t)
	car := startSidecars(t, "a", "--webhook", webhook)[0]
	car.post(decide(1, "invented"))
	eventually(t, "the webhook", func() bool { return strings.Contains(posts.String(), `"kind":"validity"`) })

	scraper := writeToken(t, "scraper")
	car = startSidecars(t, "a", "--scrape-token-file", scraper)[0]
	command(t, exitInconclusive, "status", "--api", car.api, "--api-token-file", scraper)
	mustHold(t, command(t, exitError, "acknowledge", "--through", "all", "--api", car.api, "--api-token-file", scraper), "may only read")
}
