package certs

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
)

// Mutual makes one end's settings from a user's. Each end must show a certificate
// that chains to RootCAs. Whom it names is for the caller to check, with [Names]:
// an agent is known by its ID, and not by the address at which it was reached.
//
// A user's hooks can refuse more peers, but can let no more in.
func Mutual(base *tls.Config, role Role) *tls.Config {
	config := enforce(base, base.RootCAs, role)
	if base.GetConfigForClient == nil {
		return config
	}
	// The library puts this hook's answer in the place of all our settings.
	config.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		chosen, err := base.GetConfigForClient(hello)
		if chosen == nil || err != nil {
			return nil, err
		}
		enforced := enforce(chosen, base.RootCAs, role)
		if chosen.ClientAuth >= tls.VerifyClientCertIfGiven && chosen.ClientCAs != nil {
			// The user has picked authorities for this client, and it must satisfy those too.
			enforced.ClientAuth = tls.RequireAndVerifyClientCert
		}
		return enforced, nil
	}
	return config
}

// enforce copies a user's settings, and puts our check of the peer before the user's own.
func enforce(user *tls.Config, roots *x509.CertPool, role Role) *tls.Config {
	config := user.Clone()
	// No session is resumed, so each connection shows a certificate and passes every check.
	config.MinVersion, config.SessionTicketsDisabled = tls.VersionTLS13, true
	// These turn off the library's checks in favour of VerifyConnection. The library
	// would call VerifyPeerCertificate before that, and with no chains.
	config.ClientAuth, config.InsecureSkipVerify, config.VerifyPeerCertificate = tls.RequireAnyClientCert, true, nil
	config.VerifyConnection = func(state tls.ConnectionState) (err error) {
		if state.VerifiedChains, err = verify(state.PeerCertificates, roots, !role); err != nil {
			return err
		}
		if err := consult(user, state); err != nil {
			return &Untrusted{err}
		}
		return nil
	}
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return own(user) }
	return config
}

// consult runs a user's checks in the order in which the library does.
func consult(user *tls.Config, state tls.ConnectionState) error {
	if user.VerifyPeerCertificate != nil {
		var raw [][]byte
		for _, certificate := range state.PeerCertificates {
			raw = append(raw, certificate.Raw)
		}
		if err := user.VerifyPeerCertificate(raw, state.VerifiedChains); err != nil {
			return err
		}
	}
	if user.VerifyConnection != nil {
		return user.VerifyConnection(state)
	}
	return nil
}

// Panicked is the fault of a hook or a key in a user's settings.
type Panicked struct{ with string }

func (p *Panicked) Error() string { return "this agent's TLS settings panicked: " + p.with }

// Contain runs what calls into a user's settings, and turns a panic into a [Panicked].
// Whoever reaches the port can start a handshake, and that must not end the node's process.
func Contain(run func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = &Panicked{fmt.Sprint(value)}
		}
	}()
	return run()
}
