package watch

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/assent-go/assent/spec"
)

const (
	// webhookTimeout bounds one attempt to post.
	webhookTimeout = 10 * time.Second
	// The pause after a failed attempt doubles, from the first to the longest.
	webhookFirstPause   = time.Second
	webhookLongestPause = time.Minute
	// webhookAttempts is how often a command that is about to end tries.
	webhookAttempts = 3
)

// Webhook is a URL that results are posted to. Its path, query and password often
// hold a secret, so no error and no line of the log has more than its scheme and host.
type Webhook struct {
	url *url.URL
	// transport is used without a client, which would follow redirects and quote the URL in its errors.
	transport http.RoundTripper
	// delivered is the gist of the last result that was accepted, or nil.
	delivered atomic.Pointer[gist]
}

// NewWebhook checks a URL, and sends nothing.
func NewWebhook(address string) (*Webhook, error) {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Hostname() == "" {
		return nil, errors.New("it must be a URL that starts with http:// or https:// and a host")
	}
	return &Webhook{url: parsed, transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}}, nil
}

// String is the part of the URL that is safe to show.
func (w *Webhook) String() string { return w.url.Scheme + "://" + w.url.Host }

// Send posts the last result of a command that ends, and tries a few times. It posts
// nothing if a [Service] has just delivered the same verdict.
func (w *Webhook) Send(ctx context.Context, result spec.Result) error {
	if last := w.delivered.Load(); last != nil && *last == gistOf(result) {
		return nil
	}
	for attempt, pause := 1, webhookFirstPause; ; attempt, pause = attempt+1, 2*pause {
		err := w.post(ctx, result)
		if err == nil || attempt == webhookAttempts {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(pause):
		}
	}
}

// post makes one attempt.
func (w *Webhook) post(ctx context.Context, result spec.Result) error {
	ctx, cancel := context.WithTimeoutCause(ctx, webhookTimeout, fmt.Errorf("it did not answer within %v", webhookTimeout))
	defer cancel()
	if err := w.exchange(ctx, result); err != nil {
		return fmt.Errorf("cannot post the result to the webhook at %s: %w", w, err)
	}
	w.delivered.Store(new(gistOf(result)))
	return nil
}

func (w *Webhook) exchange(ctx context.Context, result spec.Result) error {
	body, err := json.Marshal(result)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.url.String(), bytes.NewReader(body))
	if err != nil {
		return errors.New("its URL is not valid") // The library's error would quote it.
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "assent")
	if user := w.url.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	response, err := w.transport.RoundTrip(request)
	if err != nil {
		return err
	}
	_ = response.Body.Close() // It may echo the URL, so it is not read.
	switch code := response.StatusCode; code / 100 {
	case 2:
		return nil
	case 3:
		return fmt.Errorf("it answered %d %s, and redirects are not followed", code, http.StatusText(code))
	default:
		return fmt.Errorf("it answered %d %s", code, http.StatusText(code))
	}
}

// gist is the part of a result whose change is worth a post.
type gist struct {
	verdict spec.Verdict
	// violatedLogs is zero for a single log. The rest is of the first violation.
	violatedLogs int
	log          string
	kind         spec.Kind
	slot         uint64
	predicate    string
}

func gistOf(result spec.Result) gist {
	if len(result.Violations) == 0 {
		return gist{verdict: result.Verdict}
	}
	first, logs := result.Violations[0], cmp.Or(result.Logs, &spec.LogCounts{})
	return gist{result.Verdict, logs.Violated, first.Log, first.Kind, first.Slot, first.Predicate}
}
