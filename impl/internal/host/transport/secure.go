package transport

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/assent-go/assent/impl/internal/host/certs"
)

var errSpeaksTLS = errors.New("it uses TLS, and this agent does not")

// securedConn is a TLS connection whose Close never waits for the peer.
type securedConn struct{ *tls.Conn }

func (c securedConn) Close() error { return c.NetConn().Close() }

// secure wraps a connection in TLS, if that is configured. The handshake
// happens with the first read or write.
func (t *Transport) secure(conn net.Conn, dialled bool) net.Conn {
	switch {
	case t.config.TLS == nil:
		return conn
	case dialled:
		return securedConn{tls.Client(conn, certs.Mutual(t.config.TLS, certs.Client))}
	}
	return securedConn{tls.Server(conn, certs.Mutual(t.config.TLS, certs.Server))}
}

// impostor says why a connection's certificate does not allow the name that was given.
func impostor(conn net.Conn, name string) string {
	secured, isSecured := conn.(securedConn)
	if !isSecured {
		return ""
	}
	if leaf := secured.ConnectionState().PeerCertificates[0]; !certs.Names(leaf, name) {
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
