package transport

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// refuse records a refusal that concerns the named peer, and logs it if it is new.
func (t *Transport) refuse(name, message string) { t.refuseAfter(0, name, message) }

// refuseAfter keeps quiet about a refusal until it has been repeated for some time.
func (t *Transport) refuseAfter(patience time.Duration, name, message string) {
	if t.refusals.add(message, refusal{name: clip(name), expires: time.Now().Add(refusalLifetime), patience: patience}) {
		t.config.Logger.Warn(message)
		t.changed()
	}
}

type refusal struct {
	name    string
	expires time.Time
	// patience is how much longer the refusal must last before it is listed.
	patience time.Duration
}

// refusals holds the current refusals by message. A refused agent keeps
// dialling, and each attempt renews its entry.
type refusals struct {
	limit   int
	mutex   sync.Mutex
	current map[string]refusal
}

// add reports whether the list has changed.
func (r *refusals) add(message string, entry refusal) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.current == nil {
		r.current = map[string]refusal{}
	}
	last, known := r.current[message]
	if !known && len(r.current) >= r.limit {
		return false
	}
	if known {
		// Two attempts are as far apart as their expiries.
		entry.patience = max(0, min(last.patience, last.patience-entry.expires.Sub(last.expires)))
	}
	r.current[message] = entry
	return entry.patience == 0 && (!known || last.patience > 0)
}

// expire reports whether the list has changed.
func (r *refusals) expire(now time.Time) bool {
	return r.remove(func(_ string, entry refusal) bool { return now.After(entry.expires) })
}

func (r *refusals) forgive(name string) {
	r.remove(func(_ string, entry refusal) bool { return entry.name == clip(name) })
}

func (r *refusals) remove(over func(string, refusal) bool) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	before := len(r.current)
	maps.DeleteFunc(r.current, over)
	return len(r.current) != before
}

func (r *refusals) list() []string {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(r.current)), func(message string) bool { return r.current[message].patience > 0 })
}
