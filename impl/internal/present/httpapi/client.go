package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/assent-go/assent/spec"
)

const (
	clientTimeout  = 10 * time.Second
	maxAnswerBytes = 64 << 20
)

// prefix is that of the routes for a log. Without a name they are the agent's.
func prefix(log string) string {
	if log == "" {
		return "/v1"
	}
	// A name of dots alone would be taken for a step in the path.
	return logsPath + "/" + strings.ReplaceAll(url.PathEscape(log), ".", "%2E")
}

// Status asks an agent what it knows, of a log or without a name of all.
func (a Access) Status(ctx context.Context, log string) (spec.Status, error) {
	return a.ask(ctx, http.MethodGet, prefix(log)+"/status")
}

// Acknowledge takes a slot or "all", and returns the agent's status just afterwards.
func (a Access) Acknowledge(ctx context.Context, log, through string) (spec.Status, error) {
	return a.ask(ctx, http.MethodPost, prefix(log)+"/acknowledge?through="+url.QueryEscape(through))
}

func (a Access) ask(ctx context.Context, method, path string) (status spec.Status, _ error) {
	response, err := a.send(ctx, method, path)
	if err != nil {
		if wrapped, is := errors.AsType[*url.Error](err); is {
			err = wrapped.Err
		}
		return status, fmt.Errorf("cannot ask the agent at %s: %w", a.Address.Place, err)
	}
	defer func() { _ = response.Body.Close() }()
	decoder := json.NewDecoder(io.LimitReader(response.Body, maxAnswerBytes))
	var refused failure
	if response.StatusCode != http.StatusOK && decoder.Decode(&refused) == nil && refused.Error != "" {
		return status, fmt.Errorf("the agent at %s says: %s", a.Address.Place, refused.Error)
	}
	if response.StatusCode != http.StatusOK || decoder.Decode(&status) != nil || status.Verdict == "" {
		return status, fmt.Errorf("%s does not answer as an agent's API does (%s)", a.Address.Place, response.Status)
	}
	return status, nil
}

func (a Access) send(ctx context.Context, method, path string) (*http.Response, error) {
	origin := "http://localhost"
	if a.Address.TLS {
		if a.TLS == nil {
			return nil, errors.New("it needs TLS")
		}
		origin = "https://" + a.Address.Place
	}
	request, err := http.NewRequestWithContext(ctx, method, origin+path, http.NoBody)
	if err != nil {
		return nil, err
	}
	if a.Token != "" {
		request.Header.Set("Authorization", "Bearer "+a.Token)
	}
	client := http.Client{Timeout: clientTimeout, Transport: &http.Transport{
		TLSClientConfig: a.TLS, DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, a.Address.Network, a.Address.Place)
		},
	}}
	return client.Do(request)
}
