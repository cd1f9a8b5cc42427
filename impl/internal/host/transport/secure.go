package transport

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"

	"github.com/assent-go/assent/impl/internal/host/certs"
)

var errSpeaksTLS = errors.New("it uses TLS, and this agent does not")

// securedConn is a TLS connection whose handshake never panics, and whose Close
// never waits for the peer.
type securedConn struct {
	*tls.Conn
	// handshake runs once, and then repeats its result.
	handshake func() error
}

func newSecuredConn(conn *tls.Conn) *securedConn {
	return &securedConn{conn, sync.OnceValue(func() error { return certs.Contain(conn.Handshake) })}
}

func (c *securedConn) Read(into []byte) (int, error) {
	if err := c.handshake(); err != nil {
		return 0, err
	}
	return c.Conn.Read(into)
}

func (c *securedConn) Write(data []byte) (int, error) {
	if err := c.handshake(); err != nil {
		return 0, err
	}
	return c.Conn.Write(data)
}

func (c *securedConn) Close() error { return c.NetConn().Close() }

// secure wraps a connection in TLS, if that is configured. The handshake
// happens with the first read or write.
func (t *Transport) secure(conn net.Conn, dialled bool) net.Conn {
	switch {
	case t.config.TLS == nil:
		return conn
	case dialled:
		return newSecuredConn(tls.Client(conn, certs.Mutual(t.config.TLS, certs.Client)))
	}
	return newSecuredConn(tls.Server(conn, certs.Mutual(t.config.TLS, certs.Server)))
}

// impostor says why a connection's certificate does not allow the name that was given.
func impostor(conn net.Conn, name string) string {
	secured, isSecured := conn.(*securedConn)
	if !isSecured {
		return ""
	}
	chain := secured.ConnectionState().PeerCertificates
	if len(chain) == 0 {
		return "it has shown no certificate"
	}
	if leaf := chain[0]; !certs.Names(leaf, name) {
		return "its certificate is for " + excerpt(certs.Holders(leaf), 0)
	}
	return ""
}

// securityFault picks out the failed handshakes that an operator must hear of,
// and words them alike each time. The rest are port scans and broken connections.
func securityFault(err error) (cause string, found bool) {
	if fault, is := errors.AsType[*certs.Untrusted](err); is {
		return fault.Error(), true
	}
	if fault, is := errors.AsType[*certs.Panicked](err); is {
		return fault.Error(), true
	}
	if fault, is := errors.AsType[*tls.CertificateVerificationError](err); is {
		return certs.Distrust(fault.Err).Error(), true
	}
	if header, is := errors.AsType[tls.RecordHeaderError](err); is && strings.HasPrefix(magic, string(header.RecordHeader[:])) {
		return "this agent uses TLS, and it does not", true
	}
	if alert, is := errors.AsType[*net.OpError](err); is && alert.Op == "remote error" {
		return fmt.Sprintf("it does not accept this agent's certificate (%v)", alert.Err), true
	}
	return errSpeaksTLS.Error(), errors.Is(err, errSpeaksTLS)
}

// hostOf leaves out the port, which is new with every connection.
func hostOf(address net.Addr) string {
	if host, _, err := net.SplitHostPort(address.String()); err == nil {
		return host
	}
	return address.String()
}
