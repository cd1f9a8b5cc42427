package assent

// WantsState reports whether the node should give [Agent.State] a digest for the slot
// that it has just applied. It should if that is its first slot at or above a
// checkpoint: a slot that the agents name for all nodes, soon after one of them
// resumes or returns, and every ten seconds while the log grows.
//
// prev is the slot that the node applied just before. If the log has no gaps, or the
// node does not know, pass slot-1. WantsState takes no lock and does not allocate,
// so ask it of every slot.
func (r *reporter) WantsState(prev, slot uint64) bool { return r.log.WantsState(prev, slot) }
