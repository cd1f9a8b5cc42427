package assent_test

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
)

// securedPair starts agents a and b, whose TLS settings a user has changed.
func securedPair(t *testing.T, authority *testcert.Authority, change func(id string, config *tls.Config)) *cluster {
	return newCluster(t, "a b", func(config *assent.Config) {
		config.TLS = authority.Config(config.ID)
		change(config.ID, config.TLS)
	})
}

// forEachClient sets a GetConfigForClient whose answer asks for no certificate, unless change does.
func forEachClient(config *tls.Config, change func(*tls.Config)) {
	chosen := &tls.Config{GetCertificate: config.GetCertificate}
	change(chosen)
	config.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) { return chosen, nil }
}

func TestAgentsWorkWithAUsersTLSHooks(t *testing.T) {
	authority := testcert.New(t)
	for name, change := range map[string]func(string, *tls.Config){
		"settings for each client": func(_ string, config *tls.Config) { forEachClient(config, func(*tls.Config) {}) },
		"no settings for a client": func(_ string, config *tls.Config) {
			config.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) { return nil, nil } //nolint:nilnil // It means "no change".
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := securedPair(t, authority, change)
			c.decide("a b", 1)
			c.wait("b", 1, nil)
		})
	}
}

func TestNoTLSSettingLetsAStrangerIn(t *testing.T) {
	authority, stranger := testcert.New(t), testcert.New(t)
	for name, change := range map[string]func(*tls.Config){
		"no client certificate":  func(*tls.Config) {},
		"any client certificate": func(chosen *tls.Config) { chosen.ClientAuth = tls.RequireAnyClientCert },
		"other authorities": func(chosen *tls.Config) {
			chosen.RootCAs = stranger.Config("b").RootCAs
			chosen.ClientAuth, chosen.ClientCAs = tls.RequireAndVerifyClientCert, chosen.RootCAs
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t, "a", func(config *assent.Config) {
				config.TLS = authority.Config("a")
				config.TLS.InsecureSkipVerify = true
				forEachClient(config.TLS, change)
			})
			client := stranger.Config("b")
			client.InsecureSkipVerify = true
			client.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return client.GetCertificate(nil) }
			conn, err := tls.Dial("tcp", c.peers["a"], client)
			if err != nil {
				t.Fatal(err)
			}
			defer func() { _ = conn.Close() }()
			if _, err := conn.Read(make([]byte, 1)); err == nil || !strings.Contains(err.Error(), "remote error") {
				t.Fatalf("the stranger got %v", err)
			}
			c.untilProblem("a", "not trusted")
		})
	}
}

func TestAUsersChecksSeeVerifiedChainsOnEveryConnection(t *testing.T) {
	var connections, certificates, unverified atomic.Int64
	hook := func(config *tls.Config) {
		config.ClientSessionCache = tls.NewLRUClientSessionCache(0)
		config.VerifyConnection = func(state tls.ConnectionState) error {
			if connections.Add(1); len(state.VerifiedChains) == 0 || state.DidResume {
				unverified.Add(1)
			}
			return nil
		}
		config.VerifyPeerCertificate = func(raw [][]byte, chains [][]*x509.Certificate) error {
			if certificates.Add(1); len(chains) == 0 || string(chains[0][0].Raw) != string(raw[0]) {
				unverified.Add(1)
			}
			return nil
		}
	}
	c := securedPair(t, testcert.New(t), func(id string, config *tls.Config) {
		if hook(config); id == "a" {
			forEachClient(config, hook)
		}
	})
	c.decide("a b", 1)
	c.wait("a", 1, nil)
	c.stop("b")
	c.start("b", c.listen(c.peers["b"]))
	c.decide("a b", 1)
	c.decide("a b", 2)
	c.wait("b", 2, nil)
	if connections.Load() < 4 || certificates.Load() < 4 || unverified.Load() > 0 {
		t.Errorf("%d of %d and %d calls had no verified chain", unverified.Load(), connections.Load(), certificates.Load())
	}
}

func TestAUsersRefusalOrPanicIsAProblemInTheStatus(t *testing.T) {
	authority, stranger := testcert.New(t), testcert.New(t)
	for want, change := range map[string]func(*tls.Config){
		"revoked connection": func(config *tls.Config) {
			config.VerifyConnection = func(tls.ConnectionState) error { return errors.New("revoked connection") }
		},
		"revoked certificate": func(config *tls.Config) {
			config.VerifyPeerCertificate = func([][]byte, [][]*x509.Certificate) error { return errors.New("revoked certificate") }
		},
		"unknown authority": func(config *tls.Config) {
			forEachClient(config, func(chosen *tls.Config) {
				chosen.ClientAuth, chosen.ClientCAs = tls.RequireAndVerifyClientCert, stranger.Config("b").RootCAs
			})
		},
		"panicked: in a check": func(config *tls.Config) {
			config.VerifyConnection = func(tls.ConnectionState) error { panic("in a check") }
		},
		"panicked: in a choice": func(config *tls.Config) {
			config.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) { panic("in a choice") }
		},
	} {
		t.Run(want, func(t *testing.T) {
			c := securedPair(t, authority, func(_ string, config *tls.Config) { change(config) })
			c.until("a", func(assent.Status) bool {
				return strings.Contains(strings.Join(append(c.agents["a"].Status().Problems, c.agents["b"].Status().Problems...), "\n"), want)
			})
			if present := c.agents["a"].Status().Coverage.Members; len(present) > 1 {
				t.Errorf("a works with %v", present)
			}
		})
	}
}

func TestTLSSettingsThatCannotWorkAreRefusedAtTheStart(t *testing.T) {
	authority := testcert.New(t)
	for want, change := range map[string]func(*tls.Config){
		"TLS 1.3": func(config *tls.Config) { config.MaxVersion = tls.VersionTLS12 },
		"an empty ClientHelloInfo": func(config *tls.Config) {
			config.GetCertificate = func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
				return nil, errors.New(hello.Conn.LocalAddr().String())
			}
		},
	} {
		config := authority.Config("a")
		change(config)
		if _, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", TLS: config}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
