package certs_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/assent-go/assent/impl/internal/host/certs"
	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// expect takes a part of an error's text, or "" for no error.
func expect(t *testing.T, name string, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("%s: got %v, want %q", name, err, want)
	}
}

// issue makes a certificate, which signs itself if there is no issuer. With no uses it is an authority's.
func issue(issuer *tls.Certificate, name string, uses ...x509.ExtKeyUsage) *tls.Certificate {
	public, key, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, DNSNames: []string{"host"}, NotAfter: time.Now().Add(time.Hour),
		ExtKeyUsage: uses, IsCA: len(uses) == 0, BasicConstraintsValid: true,
	}
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	signed := must(x509.CreateCertificate(rand.Reader, template, issuer.Leaf, public, issuer.PrivateKey))
	return &tls.Certificate{Certificate: append([][]byte{signed}, issuer.Certificate...), PrivateKey: key, Leaf: must(x509.ParseCertificate(signed))}
}

func pool(authority *tls.Certificate) *x509.CertPool {
	roots := x509.NewCertPool()
	roots.AddCert(authority.Leaf)
	return roots
}

var (
	root, foreign = issue(nil, "root"), issue(nil, "foreign")
	bothUses      = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth}
)

func showing(certificate *tls.Certificate) *tls.Config {
	return &tls.Config{RootCAs: pool(root), Certificates: []tls.Certificate{*certificate}}
}

func getting(certificate *tls.Certificate, err error) func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	return func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return certificate, err }
}

func TestCheckRefusesJustTheSettingsThatCannotWork(t *testing.T) {
	a := issue(root, "a", bothUses...)
	show := func(certificate *tls.Certificate) func(*tls.Config) {
		return func(c *tls.Config) { c.Certificates[0] = *certificate }
	}
	for name, c := range map[string]struct {
		change func(*tls.Config)
		want   string
	}{
		"TLS 1.3 at most":     {func(c *tls.Config) { c.MaxVersion = tls.VersionTLS13 }, ""},
		"an intermediate":     {show(issue(issue(root, "middle"), "a", bothUses...)), ""},
		"a hook that defers":  {func(c *tls.Config) { c.GetCertificate = getting(nil, nil) }, ""},
		"only a hook":         {func(c *tls.Config) { c.Certificates, c.GetCertificate = nil, getting(a, nil) }, ""},
		"no authority":        {func(c *tls.Config) { c.RootCAs = nil }, "no RootCAs"},
		"TLS 1.2 at most":     {func(c *tls.Config) { c.MaxVersion = tls.VersionTLS12 }, "at most TLS 1.2"},
		"no certificate":      {func(c *tls.Config) { c.Certificates = nil }, "have no certificate"},
		"a hook that fails":   {func(c *tls.Config) { c.GetCertificate = getting(nil, io.EOF) }, "GetCertificate fails"},
		"garbage":             {show(&tls.Certificate{Certificate: [][]byte{{1}}}), "cannot read this agent's certificate"},
		"an empty chain":      {show(&tls.Certificate{}), "none was shown"},
		"only for a server":   {show(issue(root, "a", x509.ExtKeyUsageServerAuth)), "both a TLS server and a client"},
		"only for a client":   {show(issue(root, "a", x509.ExtKeyUsageClientAuth)), "both a TLS server and a client"},
		"another authority's": {show(issue(foreign, "a", bothUses...)), "is not trusted"},
		"another name":        {show(issue(root, "b", bothUses...)), `is for ["b" "host"]`},
		"no common name":      {show(issue(root, "", bothUses...)), `is for ["host"]`},
		"one name twice":      {show(issue(root, "host", bothUses...)), `is for ["host"]`},
	} {
		config := showing(a)
		c.change(config)
		expect(t, name, certs.Check(config, "a"), c.want)
	}
}

func TestOnlyAnExpiryIsWordedAsOne(t *testing.T) {
	for reason, want := range map[x509.InvalidReason]string{x509.Expired: "valid only from", x509.NotAuthorizedToSign: "is not trusted"} {
		expect(t, want, certs.Distrust(x509.CertificateInvalidError{Cert: root.Leaf, Reason: reason}), want)
	}
}

// shake returns the state at the server after a handshake, and what each end makes of it.
func shake(client, server *tls.Config) (state tls.ConnectionState, atClient, atServer error) {
	near, far := net.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		// The client reads on, so that the server can always write.
		atClient = tls.Client(near, client).Handshake()
		_, _ = io.Copy(io.Discard, near)
	}()
	conn := tls.Server(far, server)
	// If the client refuses, both ends may be writing.
	_ = far.SetDeadline(time.Now().Add(time.Second))
	atServer = conn.Handshake()
	_ = far.Close()
	<-done
	return conn.ConnectionState(), atClient, atServer
}

// inTime gives a test the clock of package synctest, set to the present.
func inTime(t *testing.T, test func(*testing.T)) {
	now := time.Now()
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(now.Round(0)))
		test(t)
	})
}

func TestAHookThatChoosesSettingsCanRefuseMoreAndAdmitNoMore(t *testing.T) {
	a, b := issue(root, "a", bothUses...), issue(root, "b", x509.ExtKeyUsageClientAuth)
	choosing := func(authentication tls.ClientAuthType, authorities *x509.CertPool) *tls.Config {
		return &tls.Config{Certificates: []tls.Certificate{*a}, ClientAuth: authentication, ClientCAs: authorities}
	}
	for name, c := range map[string]struct {
		client  *tls.Certificate
		chosen  *tls.Config
		failure error
		want    string
	}{
		"no choice":                  {client: b},
		"a failure":                  {client: b, chosen: choosing(tls.NoClientCert, nil), failure: io.EOF, want: "EOF"},
		"a stranger":                 {client: issue(foreign, "b", bothUses...), chosen: choosing(tls.NoClientCert, nil), want: "is not trusted"},
		"a server's certificate":     {client: issue(root, "b", x509.ExtKeyUsageServerAuth), want: "is not trusted"},
		"other authorities":          {client: b, chosen: choosing(tls.VerifyClientCertIfGiven, pool(foreign)), want: "unknown authority"},
		"others, and not to be used": {client: b, chosen: choosing(tls.RequireAnyClientCert, pool(foreign))},
		"none to be used":            {client: b, chosen: choosing(tls.RequireAndVerifyClientCert, nil)},
	} {
		inTime(t, func(t *testing.T) {
			server := showing(a)
			server.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) { return c.chosen, c.failure }
			_, _, err := shake(certs.Mutual(showing(c.client), certs.Client), certs.Mutual(server, certs.Server))
			expect(t, name, err, c.want)
		})
	}
}

func TestAgentsSpeakNothingOlderThanTLS13(t *testing.T) {
	inTime(t, func(t *testing.T) {
		client := showing(issue(root, "b", bothUses...))
		client.MaxVersion, client.ServerName = tls.VersionTLS12, "host"
		_, _, err := shake(client, certs.Mutual(showing(issue(root, "a", bothUses...)), certs.Server))
		expect(t, "TLS 1.2", err, "unsupported versions")
	})
}

func TestAUsersCheckIsShownTheWholeChain(t *testing.T) {
	inTime(t, func(t *testing.T) {
		b, server := issue(root, "b", bothUses...), showing(issue(root, "a", bothUses...))
		server.VerifyPeerCertificate = func(raw [][]byte, chains [][]*x509.Certificate) error {
			return fmt.Errorf("%v %d", slices.EqualFunc(raw, b.Certificate, slices.Equal), len(chains))
		}
		_, _, err := shake(certs.Mutual(showing(b), certs.Client), certs.Mutual(server, certs.Server))
		expect(t, "a refusal", err, "not trusted: true 1")
	})
}

func TestAClientOfTheAPIChecksTheIDOrElseTheHost(t *testing.T) {
	a := issue(root, "a", x509.ExtKeyUsageServerAuth)
	for name, c := range map[string]struct {
		server   *tls.Certificate
		host, id string
		own      *tls.Certificate
		want     string
	}{
		"by host":            {server: a, host: "host"},
		"by ID":              {server: a, host: "other", id: "a"},
		"with a certificate": {server: a, host: "host", own: issue(root, "b", bothUses...)},
		"the wrong host":     {server: a, host: "other", want: "not other"},
		"the wrong ID":       {server: a, host: "host", id: "b", want: `not for "b"`},
		"a stranger":         {server: issue(foreign, "a", bothUses...), id: "a", want: "is not trusted"},
	} {
		inTime(t, func(t *testing.T) {
			client, server := &tls.Config{RootCAs: pool(root), ServerName: c.host}, showing(c.server)
			if server.ClientAuth = tls.RequestClientCert; c.own != nil {
				client.GetCertificate = getting(c.own, nil)
			}
			state, err, _ := shake(certs.ForAPI(client, c.id), server)
			if expect(t, name, err, c.want); (len(state.PeerCertificates) > 0) != (c.own != nil) {
				t.Errorf("%s: the client shows %d certificates", name, len(state.PeerCertificates))
			}
		})
	}
}

func TestLoadNamesTheFileThatIsWrong(t *testing.T) {
	authority := testcert.New(t)
	certificate, key := authority.Files("a", time.Hour)
	for want, files := range map[string][3]string{
		"cannot read the certificate authority": {certificate, key, key + ".absent"},
		key + " holds no certificate":           {certificate, key, key},
		"cannot load the certificate":           {certificate, certificate, authority.File},
	} {
		_, err := certs.Load(files[0], files[1], files[2])
		expect(t, want, err, want)
	}
}

func TestARenewedCertificateIsReadAfterASecondAndOnlyWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		authority := testcert.New(t)
		certificate, key := authority.Files("old", time.Hour)
		newCertificate, newKey := authority.Files("new", time.Hour)
		config := must(certs.Load(certificate, key, authority.File))
		after := func(wait time.Duration, err error, want string) {
			t.Helper()
			time.Sleep(wait)
			expect(t, want, errors.Join(err, certs.Check(config, want)), "")
		}
		after(time.Second, os.Rename(newCertificate, certificate), "old")
		after(time.Second-1, os.Rename(newKey, key), "old")
		after(1, nil, "new")
	})
}
