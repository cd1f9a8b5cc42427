package live

import "github.com/assent-go/assent/impl/core/agent"

// Traced returns the machine, for agent.Config.Trace to look at. It must be called
// from there only: that is when the host's lock is held, and it takes none.
func (h *Host) Traced() *agent.Machine { return h.machine }
