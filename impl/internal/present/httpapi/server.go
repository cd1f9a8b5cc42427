package httpapi

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// MaxConnections is how many connections are served. Requests on as many again
	// are refused with their cause, and any further connection is closed at once.
	MaxConnections = 1024
	maxHeaderBytes = 16 << 10
	headerTimeout  = 10 * time.Second
	idleTimeout    = 2 * time.Minute
	// drainTimeout is how long requests get to finish at shutdown.
	drainTimeout = 5 * time.Second
)

// Access says where an API is, and what secures it.
type Access struct {
	Address Address
	// TLS has the own certificate, if there is one, and the authority in RootCAs.
	TLS *tls.Config
	// Token, if set, lets a client in without a certificate.
	Token string
	// ScrapeToken, if set, lets a client read, and nothing else.
	ScrapeToken string
	// OnlyOperators makes a client certificate good only for reading, unless its
	// common name is among the Operators.
	OnlyOperators bool
	Operators     []string
}

// Server is an API that is listening.
type Server struct {
	access      Access
	listener    net.Listener
	connections atomic.Int64
}

// Listen binds the address, and serves nothing yet.
func Listen(access Access) (*Server, error) {
	address := access.Address
	if address.TLS && access.TLS == nil {
		return nil, fmt.Errorf("an API at %s needs TLS: only loopback and Unix sockets may go without", address.Place)
	}
	if address.Network == "unix" {
		removeStaleSocket(address.Place)
	}
	listener, err := net.Listen(address.Network, address.Place)
	if err != nil {
		return nil, fmt.Errorf("cannot listen for the API: %w", err)
	}
	if address.TLS {
		config := access.TLS.Clone()
		config.ClientAuth, config.ClientCAs = tls.VerifyClientCertIfGiven, config.RootCAs
		listener = tls.NewListener(listener, config)
	}
	return &Server{access: access, listener: listener}, nil
}

// removeStaleSocket clears away what a killed agent left, and nothing else.
func removeStaleSocket(path string) {
	if info, err := os.Lstat(path); err != nil || info.Mode().Type() != fs.ModeSocket {
		return
	}
	if conn, err := net.Dial("unix", path); err == nil {
		_ = conn.Close()
	} else if errors.Is(err, syscall.ECONNREFUSED) {
		_ = os.Remove(path) // If this fails, so does listening.
	}
}

// Addr is the address that was bound.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// Close is for a server that is not going to serve.
func (s *Server) Close() error { return s.listener.Close() }

// surplusKey marks, in a request's context, a connection that is over the limit.
type surplusKey struct{}

// Serve answers requests until ctx ends, which also ends every wait. It then lets
// the other requests finish.
func (s *Server) Serve(ctx context.Context, handler http.Handler, logger *slog.Logger) error {
	server := &http.Server{
		Handler: route(func(w http.ResponseWriter, request *http.Request) error {
			if err := s.admit(w, request); err != nil {
				w.Header().Set("Connection", "close")
				return err
			}
			handler.ServeHTTP(w, request)
			return nil
		}),
		BaseContext: func(net.Listener) context.Context { return ctx }, ConnContext: s.opened, ConnState: s.closed,
		MaxHeaderBytes: maxHeaderBytes, ReadHeaderTimeout: headerTimeout, ReadTimeout: headerTimeout + bodyTimeout,
		IdleTimeout: idleTimeout, WriteTimeout: MaxTimeout + bodyTimeout,
		ErrorLog: slog.NewLogLogger(logger.With("component", "api").Handler(), slog.LevelDebug),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(s.listener) }()
	select {
	case err := <-failed:
		return errors.Join(fmt.Errorf("the API has stopped: %w", err), server.Close())
	case <-ctx.Done():
	}
	draining, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	if server.Shutdown(draining) != nil {
		logger.Warn("some requests did not finish in time, and are cut off")
		_ = server.Close()
	}
	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (s *Server) opened(ctx context.Context, conn net.Conn) context.Context {
	count := s.connections.Add(1)
	if count > 2*MaxConnections {
		_ = conn.Close()
	}
	return context.WithValue(ctx, surplusKey{}, count > MaxConnections)
}

func (s *Server) closed(_ net.Conn, state http.ConnState) {
	if state == http.StateClosed || state == http.StateHijacked {
		s.connections.Add(-1)
	}
}
