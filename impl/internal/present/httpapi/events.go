package httpapi

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/assent-go/assent/impl/internal/host/live"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/spec"
)

const (
	// MaxBody bounds a body as it is sent and once unpacked. It also bounds the
	// values in it, which can grow on the way from UTF-16.
	MaxBody = 32 << 20
	// MaxHeld bounds the memory that all requests for events hold together.
	MaxHeld = 384 << 20
	// factBytes is about what an event takes besides its value.
	factBytes = 160
)

var errBodyTooLarge = refusal(http.StatusRequestEntityTooLarge, "the body is over %d MiB, which is the limit: send it in parts", MaxBody>>20)

// events reads the whole body before it reports any of it.
func (r *routes) events(w http.ResponseWriter, request *http.Request) error {
	if request.ContentLength > MaxBody {
		return errBodyTooLarge
	}
	limitTime(w)
	body := &meteredBody{source: request.Body, held: &r.held}
	defer body.release()
	facts, err := r.read(body, request)
	if body.refused != nil {
		return body.refused
	}
	if errors.Is(err, input.ErrUnpacksTooFar) {
		return errBodyTooLarge
	}
	if errors.Is(err, input.ErrTooLong) {
		return refused{http.StatusRequestEntityTooLarge, err}
	}
	if err != nil {
		return err
	}
	return done(w, r.agent.ReportLogs(facts))
}

// read gives the facts by their logs. The route for the log with no name ignores the fields log and tag.
func (r *routes) read(body *meteredBody, request *http.Request) (map[string][]spec.Fact, error) {
	reader, facts, only := events.NewReader(body, "body", r.id), map[string][]spec.Fact{}, request.PathValue("name")
	if reader.LimitUnpacked(MaxBody); strings.HasPrefix(request.URL.Path, logsPath) {
		reader.ReadLogs()
	}
	var count, values, observations int
	for {
		event, err := reader.Next()
		if err == io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
			return facts, reader.CutShort()
		}
		if err != nil {
			return nil, err
		}
		if event.Node != r.id {
			return nil, reader.Blame(fmt.Errorf("the event is from node %.100q, and this agent is %q", event.Node, r.id))
		}
		fact, log := event.Fact(), cmp.Or(only, event.Log)
		if event.Log != "" && event.Log != log {
			return nil, reader.Blame(fmt.Errorf("the event is of log %.100q, and the route is for %q", event.Log, only))
		}
		if err := spec.CheckLogName(log); err != nil {
			return nil, reader.Blame(err)
		}
		if values += len(fact.Value); fact.Op == spec.Observe {
			observations++
		}
		switch {
		case values > MaxBody:
			return nil, errBodyTooLarge
		case count == live.MaxReported || observations > live.MaxObservations:
			return nil, refusal(http.StatusRequestEntityTooLarge,
				"a body may hold %d events, of which %d observations: send it in parts", live.MaxReported, live.MaxObservations)
		case !body.hold(len(fact.Value) + factBytes):
			return nil, body.refused
		}
		facts[log], count = append(facts[log], fact), count+1
	}
}

// meteredBody stops reading when the body, or all bodies together, grow too large.
type meteredBody struct {
	source io.Reader
	// held is shared by all bodies, and own is this one's share of it.
	held      *atomic.Int64
	own, read int64
	refused   error
}

func (b *meteredBody) Read(buffer []byte) (int, error) {
	n, err := b.source.Read(buffer)
	if b.read += int64(n); b.read > MaxBody {
		b.refused = errBodyTooLarge
	} else if err != nil && err != io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
		b.refused = refusal(http.StatusBadRequest, "the body broke off: %w", err)
	}
	if b.refused != nil || !b.hold(n) {
		return 0, b.refused
	}
	return n, err
}

func (b *meteredBody) hold(bytes int) bool {
	if b.own += int64(bytes); b.held.Add(int64(bytes)) > MaxHeld {
		b.refused = refusal(http.StatusTooManyRequests, "the events under way take over %d MiB, which is the limit: try again", MaxHeld>>20)
	}
	return b.refused == nil
}

func (b *meteredBody) release() { b.held.Add(-b.own) }
