package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/spec"
)

// failure is the body of every answer that is not a success.
type failure struct {
	Error string `json:"error"`
	// Line is the line of the request's body that is at fault, if one is.
	Line int `json:"line,omitempty"`
}

// refused is an error with its own status code.
type refused struct {
	code int
	error
}

func refusal(code int, format string, arguments ...any) error {
	return refused{code, fmt.Errorf(format, arguments...)}
}

func fail(w http.ResponseWriter, err error) {
	body, code := failure{Error: err.Error()}, codeOf(err)
	if fault, placed := errors.AsType[*input.Error](err); placed {
		body = failure{Error: fmt.Sprintf("line %d: %v", fault.Line, fault.Cause), Line: fault.Line}
	}
	if code == http.StatusTooManyRequests || code == http.StatusInsufficientStorage {
		w.Header().Set("Retry-After", "1")
	}
	writeJSON(w, code, body)
}

func codeOf(err error) int {
	if own, found := errors.AsType[refused](err); found {
		return own.code
	}
	_, badInput := errors.AsType[*input.Error](err)
	switch {
	case badInput, errors.Is(err, assent.ErrInvalid):
		return http.StatusBadRequest
	case errors.Is(err, assent.ErrViolation), errors.Is(err, assent.ErrNothing):
		return http.StatusConflict
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, assent.ErrInconclusive):
		return http.StatusGatewayTimeout
	case errors.Is(err, assent.ErrStorage):
		return http.StatusInsufficientStorage
	case errors.Is(err, assent.ErrClosed), errors.Is(err, context.Canceled):
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

func writeJSON[B failure | certificate | logList | spec.Status](w http.ResponseWriter, code int, body B) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // A client that has gone needs no answer.
}
