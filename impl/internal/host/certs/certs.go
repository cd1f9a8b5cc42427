// Package certs binds agents' IDs to their certificates, and reads those from files.
package certs

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"
)

// Role is the end of a connection that an agent is at.
type Role bool

// The roles. Every agent takes both, with one certificate.
const (
	Server Role = false
	Client Role = true
)

// Untrusted is the fault of a certificate that the authority does not vouch for,
// or that a user's own check refuses.
type Untrusted struct{ cause error }

// Distrust words a fault that the library found in a certificate as one of ours.
func Distrust(cause error) *Untrusted { return &Untrusted{cause} }

func (u *Untrusted) Error() string {
	// The library's own text holds the present time, and so would be new at each attempt.
	if invalid, is := errors.AsType[x509.CertificateInvalidError](u.cause); is && invalid.Reason == x509.Expired {
		return fmt.Sprintf("the certificate is valid only from %s to %s",
			invalid.Cert.NotBefore.Format(time.RFC3339), invalid.Cert.NotAfter.Format(time.RFC3339))
	}
	return fmt.Sprintf("the certificate is not trusted: %v", u.cause)
}

// Check finds at the start what would make every peer refuse an agent.
func Check(config *tls.Config, id string) error {
	if config.RootCAs == nil {
		return errors.New("the TLS settings have no RootCAs: the system's authorities would let anyone in")
	}
	if config.MaxVersion != 0 && config.MaxVersion < tls.VersionTLS13 {
		return fmt.Errorf("the TLS settings allow at most %s, and agents speak TLS 1.3", tls.VersionName(config.MaxVersion))
	}
	certificate, err := own(config)
	if err != nil {
		return err
	}
	chain, err := x509.ParseCertificates(slices.Concat(certificate.Certificate...))
	if err != nil {
		return fmt.Errorf("cannot read this agent's certificate: %w", err)
	}
	for _, role := range []Role{Server, Client} {
		if _, err := verify(chain, config.RootCAs, role); err != nil {
			return fmt.Errorf("peers would refuse this agent, which must be both a TLS server and a client: %w", err)
		}
	}
	if !Names(chain[0], id) {
		return fmt.Errorf("the certificate is for %q: its common name or one of its DNS names must be the ID %q", Holders(chain[0]), id)
	}
	return nil
}

// Holders lists the IDs that a certificate allows.
func Holders(leaf *x509.Certificate) []string {
	holders := slices.Clone(leaf.DNSNames)
	if name := leaf.Subject.CommonName; name != "" && !slices.Contains(holders, name) {
		holders = append([]string{name}, holders...)
	}
	return holders
}

// Names reports whether a certificate allows an ID. A wildcard allows none.
func Names(leaf *x509.Certificate, id string) bool { return slices.Contains(Holders(leaf), id) }

// own finds an agent's certificate when there is no client to choose one for.
func own(config *tls.Config) (certificate *tls.Certificate, _ error) {
	if config.GetCertificate != nil {
		if err := Contain(func() (err error) {
			certificate, err = config.GetCertificate(&tls.ClientHelloInfo{})
			return err
		}); err != nil {
			return nil, fmt.Errorf("GetCertificate fails on an empty ClientHelloInfo: %w", err)
		}
		if certificate != nil {
			return certificate, nil
		}
	}
	if len(config.Certificates) == 0 {
		return nil, errors.New("the TLS settings have no certificate")
	}
	return &config.Certificates[0], nil
}

func verify(chain []*x509.Certificate, roots *x509.CertPool, holder Role) ([][]*x509.Certificate, error) {
	if len(chain) == 0 {
		return nil, &Untrusted{errors.New("none was shown")}
	}
	options := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}}
	if holder == Client {
		options.KeyUsages[0] = x509.ExtKeyUsageClientAuth
	}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	chains, err := chain[0].Verify(options)
	if err != nil {
		return nil, &Untrusted{err}
	}
	return chains, nil
}

// ForAPI makes the settings of a client of an agent's API, which may have no
// certificate. With an ID, the agent's certificate must name that and not the host.
func ForAPI(base *tls.Config, id string) *tls.Config {
	config := base.Clone()
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		if base.GetCertificate == nil {
			return &tls.Certificate{}, nil
		}
		return own(base)
	}
	if id == "" {
		return config
	}
	config.InsecureSkipVerify = true
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if _, err := verify(state.PeerCertificates, base.RootCAs, Server); err != nil {
			return err
		}
		if leaf := state.PeerCertificates[0]; !Names(leaf, id) {
			return fmt.Errorf("its certificate is for %q, not for %q", Holders(leaf), id)
		}
		return nil
	}
	return config
}
