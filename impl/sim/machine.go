package sim

import "github.com/assent-go/assent/impl/core/agent"

// Machine returns a node's agent, for looking at. It is nil while the node is down.
func (c *Cluster) Machine(name string) *agent.Machine { return c.nodes[c.rank(name)].agent }
