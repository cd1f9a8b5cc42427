package register

// network is the clock, and what lies between the nodes.
type network struct {
	now int64
	// agenda is what happens at each tick.
	agenda [end][]func()
	// cutOff has a bit for each node on the far side of a partition. Clients reach both sides.
	cutOff uint
}

// after takes a delay of one tick or more.
func (w *network) after(delay int, event func()) {
	if at := w.now + int64(delay); at < end {
		w.agenda[at] = append(w.agenda[at], event)
	}
}

func (w *network) connected(from, to int) bool { return w.cutOff>>from&1 == w.cutOff>>to&1 }

func (c *cluster) stormy() bool { return c.faulty && c.now < busy }

// send has a message arrive soon, or in stormy weather perhaps late, twice or never.
func (c *cluster) send(arrive func()) {
	if c.stormy() {
		if c.chance(0.04) {
			c.after(1+c.IntN(patience), arrive)
		}
		if c.chance(0.05) {
			return
		}
	}
	c.after(1+c.IntN(2), arrive)
}

// upset ends the last fault, and starts the next.
func (c *cluster) upset() {
	if c.cutOff = 0; !c.stormy() {
		return
	}
	switch c.IntN(6) {
	case 0, 1, 2:
		for _, n := range c.nodes {
			if n.leads() {
				c.cutOff = 1 << n.id
			}
		}
	case 3:
		c.cutOff = c.UintN(1 << len(c.nodes))
	case 4:
		c.anyNode().boot()
	}
	c.after(min(2*silence+c.IntN(3*silence), busy-int(c.now)), c.upset)
}
