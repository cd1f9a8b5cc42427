package client

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"strings"
	"sync/atomic"
	"time"
)

const (
	logsPath       = "/v1/logs"
	maxAnswerBytes = 64 << 20
	// maxIdle is how many connections are kept for the next request: one for each wait that ran at once.
	maxIdle = 64
)

var contentTypes = map[string]string{http.MethodPost: "application/x-ndjson", http.MethodPut: "application/json"}

// sidecar makes single requests. It uses no proxy, follows no redirect and repeats nothing.
type sidecar struct {
	address, origin, token string
	timeout                time.Duration
	transport              *http.Transport
}

func newSidecar(config Config) (*sidecar, error) {
	network, place, origin, err := parseAddress(config.Address, config.TLS != nil)
	if err != nil {
		return nil, err
	}
	token := strings.TrimSpace(strings.TrimPrefix(config.Token, "\ufeff"))
	if strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, fmt.Errorf("the token for %s must be ASCII, with no space in it", config.Address)
	}
	return &sidecar{address: config.Address, origin: origin, token: token, timeout: config.Timeout, transport: &http.Transport{
		TLSClientConfig: config.TLS.Clone(), TLSHandshakeTimeout: config.Timeout, MaxIdleConnsPerHost: maxIdle, IdleConnTimeout: time.Minute,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return (&net.Dialer{Timeout: config.Timeout}).DialContext(ctx, network, place)
		},
	}}, nil
}

// parseAddress reads an address as the sidecar reads its --api. With settings for TLS, a bare host:port uses them.
func parseAddress(address string, secure bool) (network, place, origin string, _ error) {
	scheme, place, hasScheme := strings.Cut(strings.TrimSuffix(address, "/"), "://")
	if path, isUnix := strings.CutPrefix(address, "unix:"); isUnix || !hasScheme && strings.Contains(address, "/") {
		return "unix", strings.TrimPrefix(path, "//"), "http://localhost", nil
	}
	if !hasScheme {
		scheme, place = "", address
	}
	host, port, err := net.SplitHostPort(place)
	loopback := strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
	switch {
	case err != nil || port == "" || strings.Trim(port, "0123456789") != "" || hasScheme && scheme != "http" && scheme != "https":
		return "", "", "", fmt.Errorf("%q is not host:port, https://host:port or unix:PATH", address)
	case scheme == "http" && !loopback:
		return "", "", "", fmt.Errorf("%s is not on loopback, so it needs https", place)
	case scheme == "http", scheme == "" && loopback && !secure:
		return "tcp", place, "http://" + place, nil
	}
	return "tcp", place, "https://" + place, nil
}

func (s *sidecar) close() { s.transport.CloseIdleConnections() }

// reply is what came of a request.
type reply struct {
	address string
	// code is 0 if there was no answer, and err then says why.
	code int
	err  error
	// connected says that the request may have left this process.
	connected bool
	body      []byte
	// cause is the error in the body. Only the sidecar gives one, and a proxy does not.
	cause string
}

// ask allows the sidecar some time besides the usual.
func (s *sidecar) ask(ctx context.Context, method, path string, body []byte, extra time.Duration) reply {
	ctx, cancel := context.WithTimeout(ctx, s.timeout+extra)
	defer cancel()
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	r := reply{address: s.address}
	r.code, r.body, r.err = s.exchange(ctx, method, path, body)
	var failure struct{ Error string }
	if r.connected = connected.Load(); r.code >= http.StatusBadRequest && json.Unmarshal(r.body, &failure) == nil {
		r.cause = failure.Error
	}
	return r
}

func (s *sidecar) exchange(ctx context.Context, method, path string, body []byte) (code int, answer []byte, _ error) {
	request, err := http.NewRequestWithContext(ctx, method, s.origin+path, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	if body != nil {
		request.Header.Set("Content-Type", contentTypes[method])
	}
	if s.token != "" {
		request.Header.Set("Authorization", "Bearer "+s.token)
	}
	response, err := s.transport.RoundTrip(request)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	if answer, err = io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes)); err != nil {
		return 0, nil, err
	}
	return response.StatusCode, answer, nil
}

// blamesBody reports whether the same events would be refused again. A sidecar
// that knows only one log has no route for the others, which must not hold that one up.
func (r reply) blamesBody(path string) bool {
	switch r.code {
	case http.StatusBadRequest, http.StatusConflict, http.StatusGone:
		return r.cause != ""
	case http.StatusNotFound:
		return path == logsPath
	}
	return r.code == http.StatusRequestEntityTooLarge
}

// mayBeTaken reports whether the sidecar may have the events of a request that failed.
func (r reply) mayBeTaken() bool { return r.connected && r.code/100 != 4 }

// mayPass reports whether a failure could be gone at the next try.
func (r reply) mayPass() bool {
	return r.code == 0 || r.code == http.StatusTooManyRequests || r.code >= http.StatusInternalServerError
}

func (r reply) failure() error {
	switch {
	case r.code == 0:
		return fmt.Errorf("no answer from the sidecar at %s: %w", r.address, r.err)
	case r.cause != "":
		return fmt.Errorf("the sidecar at %s answers %d: %s", r.address, r.code, r.cause)
	}
	return fmt.Errorf("%s answers %d: %.100q", r.address, r.code, bytes.TrimSpace(r.body))
}
