package hashiraft

// checkpointer is an [Agent] that knows where the checkpoints are, as [assent.Agent] does.
type checkpointer interface {
	WantsState(prev, slot uint64) bool
}

// checkpoints picks the first command at or above each checkpoint, which may itself be
// a no-op, a barrier or a configuration. Every node is given the same commands, so all pick the same.
type checkpoints struct {
	// agent is nil if checkpoints are not used.
	agent checkpointer
	// prev is the index of the command before, or zero if that is not known.
	prev uint64
}

// newCheckpoints leaves a period that the user has set as the only rule.
func newCheckpoints(agent Agent, options Options) (c checkpoints) {
	if options.StateEvery == 0 {
		c.agent, _ = agent.(checkpointer)
	}
	return c
}

// meets must be called once for each command, in order.
func (c *checkpoints) meets(index uint64) bool {
	prev := c.prev
	if c.prev = index; prev == 0 {
		// Other nodes may have met a lower checkpoint at a command that this one never got.
		prev = index - 1
	}
	return c.agent != nil && c.agent.WantsState(prev, index)
}

// restored forgets the last command, since a snapshot may hold later ones.
func (c *checkpoints) restored() { c.prev = 0 }
