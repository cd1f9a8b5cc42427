package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/assent-go/assent/impl/internal/host/certs"
	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// serveFlags give a command that reads a stock server an API and a webhook.
type serveFlags struct {
	address   string
	tokenFile string
	rights    rightsFlags
	webhook   webhookFlag
	// own is from the --tls flags, and borrowed is what the command shows to the stock server.
	own, borrowed tlsFiles
}

func (f *serveFlags) register(set *pflag.FlagSet) {
	set.StringVar(&f.address, "serve", "", "go on after a violation, and serve the status, page and metrics at this `host:port`")
	f.webhook.register(set)
	set.StringVar(&f.own.cert, "tls-cert", "", "the certificate for --serve, a PEM `file` (default, beyond loopback: the client certificate)")
	set.StringVar(&f.own.key, "tls-key", "", "the key of the certificate for --serve, a PEM `file`")
	set.StringVar(&f.own.authority, "tls-ca", "", "the authority that signs the certificates of the clients of --serve, a PEM `file`")
	set.StringVar(&f.tokenFile, "api-token-file", "", "a `file` with a token that may read the API, and acknowledge")
	f.rights.register(set)
}

// fallBackOn names the files to serve with if TLS is needed and no --tls flag is given.
func (f *serveFlags) fallBackOn(cert, key, authority string) {
	f.borrowed = tlsFiles{cert, key, authority}
}

func (f *serveFlags) serving() bool { return f.address != "" }

// check finds the mistakes on the command line. The certificates are left to run.
func (f *serveFlags) check() error {
	if _, err := f.webhook.open(); err != nil {
		return err
	}
	if f.serving() {
		_, err := f.access()
		return err
	}
	if f.own.given() || f.tokenFile != "" || f.rights.scrapeTokenFile != "" || f.rights.operatorsFlag.Changed {
		return errors.New("the --tls flags, the token files and --api-operators secure the API, so they need --serve")
	}
	return nil
}

// access is without the certificates.
func (f *serveFlags) access() (access httpapi.Access, err error) {
	if access.Address, err = httpapi.ParseAddress(f.address); err != nil {
		return access, fmt.Errorf("--serve: %w", err)
	}
	if f.own.given() {
		if !f.own.whole() {
			return access, errors.New("give all of --tls-cert, --tls-key and --tls-ca, or none")
		}
		if access.Address.Network == "unix" || strings.HasPrefix(f.address, "http://") {
			return access, fmt.Errorf("--serve %s and the --tls flags contradict each other: keep one", f.address)
		}
		access.Address.TLS = true
	}
	if f.tokenFile != "" {
		if access.Token, err = httpapi.ReadToken(f.tokenFile); err != nil {
			return access, err
		}
	}
	// The authority is often the stock server's, which signs for all of its clients.
	access.OnlyOperators = true
	err = f.rights.restrict(&access)
	return access, err
}

// run serves, and feeds the webhook, until ctx ends. It does whichever of the two was asked for.
func (f *serveFlags) run(ctx context.Context, monitor httpapi.Monitor, context render.Context, logger *slog.Logger) (err error) {
	service := watch.Service{Routes: httpapi.MonitorRoutes(monitor, context), Status: monitor.Status, Logger: logger}
	if service.Webhook, err = f.webhook.open(); err != nil {
		return err
	}
	if f.serving() {
		if service.Server, err = f.listen(logger); err != nil {
			return err
		}
	}
	return service.Run(ctx)
}

func (f *serveFlags) listen(logger *slog.Logger) (*httpapi.Server, error) {
	access, err := f.access()
	if err == nil && access.Address.TLS {
		access.TLS, err = f.certificates()
	}
	if err != nil {
		return nil, err
	}
	server, err := httpapi.Listen(access)
	if err == nil {
		logger.Info("serving", "api", server.Addr().String(), "tls", access.Address.TLS)
	}
	return server, err
}

func (f *serveFlags) certificates() (*tls.Config, error) {
	files := cmp.Or(f.own, f.borrowed)
	if !files.whole() {
		return nil, fmt.Errorf("--serve %s needs TLS, as all but plain loopback does: give --tls-cert, --tls-key and --tls-ca", f.address)
	}
	config, err := certs.Load(files.cert, files.key, files.authority)
	if err != nil {
		return nil, err
	}
	pair, err := config.GetCertificate(nil)
	if err == nil && !mayServe(pair.Leaf) {
		err = fmt.Errorf("--serve cannot use %s, which is not for servers: use a certificate for both servers and clients, "+
			"such as kubeadm's peer.crt, or give another with --tls-cert, --tls-key and --tls-ca", files.cert)
	}
	return config, err
}

// mayServe reports whether clients will take a certificate for a server's. One that lists no uses has them all.
func mayServe(leaf *x509.Certificate) bool {
	uses := leaf.ExtKeyUsage
	return len(uses)+len(leaf.UnknownExtKeyUsage) == 0 || slices.Contains(uses, x509.ExtKeyUsageServerAuth) || slices.Contains(uses, x509.ExtKeyUsageAny)
}

// notify posts the result of a command that ends. It does nothing without --webhook,
// or if run has delivered the same verdict.
func (f *serveFlags) notify(ctx context.Context, result spec.Result) error {
	webhook, err := f.webhook.open()
	if webhook == nil {
		return err
	}
	return webhook.Send(ctx, result)
}

// tlsFiles are the paths of a certificate, its key and an authority.
type tlsFiles struct{ cert, key, authority string }

func (t tlsFiles) given() bool { return t != tlsFiles{} }
func (t tlsFiles) whole() bool { return t.cert != "" && t.key != "" && t.authority != "" }

// webhookVariable keeps a secret URL off the command line.
const webhookVariable = environmentPrefix + "_WEBHOOK"

// webhookFlag is --webhook.
type webhookFlag struct {
	url    string
	opened *watch.Webhook
}

func (f *webhookFlag) register(set *pflag.FlagSet) {
	set.StringVar(&f.url, "webhook", "", "post the result to this `URL` when the verdict changes; "+webhookVariable+" keeps it off the command line")
}

// open gives nil if there is no URL, and otherwise the same webhook each time.
func (f *webhookFlag) open() (_ *watch.Webhook, err error) {
	if url := strings.TrimSpace(cmp.Or(f.url, os.Getenv(webhookVariable))); url != "" && f.opened == nil {
		if f.opened, err = watch.NewWebhook(url); err != nil {
			return nil, fmt.Errorf("--webhook: %w", err)
		}
	}
	return f.opened, nil
}
