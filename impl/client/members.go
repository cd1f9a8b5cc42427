package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
)

// SetMembers flushes, and then tells the sidecar which of the roster have the log: with none, all do.
// It asks once, and is safe to repeat.
func (l *Log) SetMembers(ctx context.Context, members ...string) error {
	body, _ := json.Marshal(map[string][]string{"members": append([]string{}, members...)}) // Strings cannot fail.
	return l.change(ctx, http.MethodPut, body)
}

// Retire flushes, and then tells the sidecar that the log has ended. It asks once, and
// fails with [ErrViolation] while the log has one that is not acknowledged.
func (l *Log) Retire(ctx context.Context) error { return l.change(ctx, http.MethodDelete, nil) }

func (l *Log) change(ctx context.Context, method string, body []byte) error {
	if l.name == "" {
		return errors.New("the default log always has the whole roster, and cannot be retired")
	}
	if l.invalid != nil {
		return l.invalid
	}
	// The change must not overtake the facts that were reported before it.
	if err := l.client.Flush(ctx); err != nil {
		return err
	}
	switch reply := l.client.sidecar.ask(ctx, method, pathOfLog(l.name), body, 0); reply.code {
	case http.StatusNoContent:
		return nil
	case http.StatusConflict:
		return fmt.Errorf("%w: %w", ErrViolation, reply.failure())
	default:
		return reply.failure()
	}
}

// pathOfLog escapes dots too, since a name of dots alone would be read as a step in the path.
func pathOfLog(name string) string {
	return logsPath + "/" + strings.ReplaceAll(url.PathEscape(name), ".", "%2E")
}
