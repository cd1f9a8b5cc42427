package watch

import (
	"cmp"
	"sync"
)

// Ailment is one way in which a member is not being read. The first is the gravest.
type Ailment int

// The ailments.
const (
	// Unreachable: it does not answer, refuses to, or is cut off from its peers.
	Unreachable Ailment = iota
	// WentBack: it has fewer slots than it once reported.
	WentBack
	// Unread: its state has not been compared since it was reached.
	Unread
	ailments
)

// Health holds the cause of each ailment that a member has. It is safe for concurrent use.
type Health struct {
	mutex  sync.Mutex
	causes [ailments]error
}

// Set records a cause, or with nil a recovery. It reports whether that is news.
func (h *Health) Set(ailment Ailment, cause error) (changed bool) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	before := h.causes[ailment]
	h.causes[ailment] = cause
	return (before == nil) != (cause == nil) || cause != nil && before.Error() != cause.Error()
}

// Has reports whether the member has one ailment.
func (h *Health) Has(ailment Ailment) bool {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.causes[ailment] != nil
}

// Err gives the gravest cause, or nil.
func (h *Health) Err() error {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return cmp.Or(h.causes[:]...)
}
