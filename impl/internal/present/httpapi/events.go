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

// events reads the whole body before it submits any of it.
func (r *routes) events(w http.ResponseWriter, request *http.Request) error {
	if request.ContentLength > MaxBody {
		return errBodyTooLarge
	}
	limitTime(w)
	body := &meteredBody{source: request.Body, held: &r.held}
	defer body.release()
	report := live.NewReport(r.agent)
	err := r.read(body, request, report)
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
	return done(w, report.Submit())
}

// read ignores the fields log and tag on the route for the log with no name.
func (r *routes) read(body *meteredBody, request *http.Request, report *live.Report) error {
	reader, only := events.NewReader(body, "body", r.id), request.PathValue("name")
	defer reader.Close()
	if reader.LimitUnpacked(MaxBody); strings.HasPrefix(request.URL.Path, logsPath) {
		reader.ReadLogs()
	}
	var values, observations int
	for count := 0; ; count++ {
		event, err := reader.Next()
		if err == io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
			return reader.CutShort()
		}
		if err != nil {
			return err
		}
		fact, value, log := event.WithoutValue(), event.Value, cmp.Or(only, event.Log)
		if fact.Op == spec.Observe {
			value, observations = event.Vars, observations+1
		}
		switch values += len(value); {
		case event.Node != r.id:
			return reader.Blame(fmt.Errorf("the event is from node %.100q, and this agent is %q", event.Node, r.id))
		case event.Log != "" && event.Log != log:
			return reader.Blame(fmt.Errorf("the event is of log %.100q, and the route is for %q", event.Log, only))
		case spec.CheckLogName(log) != nil:
			return reader.Blame(spec.CheckLogName(log))
		case values > MaxBody:
			return errBodyTooLarge
		case count == live.MaxReported || observations > live.MaxObservations:
			return refusal(http.StatusRequestEntityTooLarge,
				"a body may hold %d events, of which %d observations: send it in parts", live.MaxReported, live.MaxObservations)
		case !body.hold(len(value) + factBytes):
			return body.refused
		}
		if err := report.Add(log, &fact, value); err != nil {
			return err
		}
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
