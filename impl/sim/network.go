package sim

import (
	"container/heap"
	"math"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/internal/host/wire"
)

// Latency is how long a message takes in calm weather.
const Latency = 100 * time.Microsecond

// Weather is how the network and the failure detectors misbehave. The zero value is calm.
type Weather struct {
	// Loss and Duplication are the chances for each message.
	Loss, Duplication float64
	// Delay is the most that a message, or news of a failure, is held up. Each is
	// held for a time of its own, so they overtake each other.
	Delay time.Duration
	// Suspicion is the chance that a failure detector takes a live agent for dead.
	Suspicion float64
	// Blind detectors take every agent for alive.
	Blind bool
}

// Disturb changes the weather.
func (c *Cluster) Disturb(weather Weather) {
	misled := c.network.weather.misleads() || weather.misleads()
	c.network.weather = weather
	if misled {
		c.redetect()
	}
}

func (w Weather) misleads() bool { return w.Suspicion > 0 || w.Blind }

// Partition splits the cluster: the nodes of each list can reach only each other,
// and so can those in no list. It replaces any earlier partition or cut.
func (c *Cluster) Partition(sides ...[]string) {
	clear(c.network.side)
	clear(c.network.cut)
	for i, names := range sides {
		for _, name := range names {
			c.network.side[c.rank(name)] = i + 1
		}
	}
	c.redetect()
}

// Heal ends every partition and cut.
func (c *Cluster) Heal() { c.Partition() }

// Cut drops what one node sends to another, and nothing else, until the next
// [Cluster.Partition] or [Cluster.Heal]. [Cluster.Settle] needs one of those first.
func (c *Cluster) Cut(from, to string) {
	c.network.cut[[2]peer.Rank{c.rank(from), c.rank(to)}] = true
	c.redetect()
}

// occurrence is something due to happen to a node: a frame arrives, its failure
// detector speaks, or else its timer fires.
type occurrence struct {
	at       time.Duration
	sequence uint64
	from, to peer.Rank
	frame    []byte
	detect   bool
}

type network struct {
	weather Weather
	side    []int
	cut     map[[2]peer.Rank]bool
	// alive has each side's running nodes, shared between their failure detectors.
	alive map[int][]peer.Rank

	queue    calendar
	sequence uint64
	// inFlight counts the occurrences other than timers.
	inFlight int
	message  agent.Message
}

func newNetwork(size int) network {
	return network{side: make([]int, size), cut: map[[2]peer.Rank]bool{}}
}

func (n *network) carries(from, to peer.Rank) bool {
	return n.side[from] == n.side[to] && !n.cut[[2]peer.Rank{from, to}]
}

func (n *network) push(o occurrence) {
	n.sequence++
	o.sequence = n.sequence
	if o.frame != nil || o.detect {
		n.inFlight++
	}
	heap.Push(&n.queue, o)
}

func (n *network) pop() (o occurrence, found bool) {
	if len(n.queue) == 0 {
		return o, false
	}
	o = n.queue[0]
	heap.Pop(&n.queue)
	if o.frame != nil || o.detect {
		n.inFlight--
	}
	return o, true
}

func (n *network) nextAt() time.Duration {
	if len(n.queue) == 0 {
		return math.MaxInt64
	}
	return n.queue[0].at
}

func (c *Cluster) send(from, to peer.Rank, message *agent.Message) {
	frame := wire.Append(nil, message)
	c.sent(from, to, message, len(frame))
	weather := c.network.weather
	for copies := 0; copies == 0 || copies < 3 && c.chance(weather.Duplication); copies++ {
		if !c.chance(weather.Loss) {
			c.network.push(occurrence{at: c.now + Latency + c.delay(), from: from, to: to, frame: frame})
		}
	}
}

// deliver hands a frame to whichever run of its addressee is up by now.
func (c *Cluster) deliver(o occurrence) {
	if !c.network.carries(o.from, o.to) {
		return
	}
	c.referee.fail(wire.Decode(o.frame, &c.network.message))
	c.drive(o.to, agent.Delivery{From: o.from, Message: &c.network.message})
}

// redetect has every failure detector speak, each in its own time.
func (c *Cluster) redetect() {
	c.network.alive = map[int][]peer.Rank{}
	for rank, n := range c.nodes {
		if side := c.network.side[rank]; n.agent != nil {
			c.network.alive[side] = append(c.network.alive[side], peer.Rank(rank))
			c.network.push(occurrence{at: c.now + c.delay(), to: peer.Rank(rank), detect: true})
		}
	}
}

func (c *Cluster) believedAlive(self peer.Rank) []peer.Rank {
	weather, truth := c.network.weather, c.network.alive[c.network.side[self]]
	if !weather.misleads() && len(c.network.cut) == 0 {
		return truth
	}
	var alive []peer.Rank
	for rank := range peer.Rank(len(c.nodes)) {
		heard := slices.Contains(truth, rank) && c.network.carries(rank, self)
		if rank == self || weather.Blind || heard && !c.chance(weather.Suspicion) {
			alive = append(alive, rank)
		}
	}
	return alive
}

// sides lists the sets of running nodes that can reach each other.
func (c *Cluster) sides() (sides [][]peer.Rank) {
	for _, side := range c.network.alive {
		sides = append(sides, side)
	}
	slices.SortFunc(sides, slices.Compare)
	return sides
}

func (c *Cluster) chance(probability float64) bool {
	return probability > 0 && c.random.Float64() < probability
}

// delay is mostly short and now and then long, so that messages both flow and
// turn up in later rounds, views and runs.
func (c *Cluster) delay() time.Duration {
	if c.network.weather.Delay == 0 {
		return 0
	}
	fraction := c.random.Float64()
	for range 3 {
		fraction *= fraction
	}
	return time.Duration(fraction * float64(c.network.weather.Delay))
}

// calendar is a heap of occurrences, by time and then in order of creation.
type calendar []occurrence

func (q calendar) Len() int      { return len(q) }
func (q calendar) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q calendar) Less(i, j int) bool {
	return q[i].at < q[j].at || q[i].at == q[j].at && q[i].sequence < q[j].sequence
}
func (q *calendar) Push(o any) { *q = append(*q, o.(occurrence)) }
func (q *calendar) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
