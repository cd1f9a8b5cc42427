package agent

import "time"

// Tick tells the agent the time, which never goes back. It is for a model that lets time
// pass by itself: unlike [Machine.Step], it takes none of the actions that then fall due.
func (a Actions) Tick(now time.Duration) {
	a.now = now
	a.member.Tick(now)
}
