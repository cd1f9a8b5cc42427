package bench

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

var (
	turns    = flag.Int("turns", 40, "how many turns each cluster takes in BenchmarkThroughput")
	profiles = flag.String("profiles", "", "a folder for CPU profiles of the nodes with agents")
)

// raftCluster is three processes.
type raftCluster struct {
	inputs  []io.Writer
	outputs []*json.Decoder
	entries uint64
	elapsed time.Duration
}

func startRaftCluster(b *testing.B, withAgents bool, settings nodeSettings) *raftCluster {
	var sockets [3][]*os.File
	listen := func(node int) string {
		listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
		defer func() { check(listener.Close()) }()
		sockets[node] = append(sockets[node], must(listener.File()))
		return listener.Addr().String()
	}
	for node := range sockets {
		if settings.Raft = append(settings.Raft, listen(node)); withAgents {
			settings.Agents = append(settings.Agents, listen(node))
		}
	}
	c := &raftCluster{}
	for node := range sockets {
		if settings.Index, settings.DataDir = node, b.TempDir(); withAgents && *profiles != "" {
			settings.Profile = filepath.Join(*profiles, fmt.Sprintf("node%d.prof", node))
		}
		process := exec.Command(os.Args[0])
		process.Env = append(os.Environ(), nodeVariable+"="+string(must(json.Marshal(settings))))
		process.ExtraFiles, process.Stderr = sockets[node], os.Stderr
		input := must(process.StdinPipe())
		c.inputs, c.outputs = append(c.inputs, input), append(c.outputs, json.NewDecoder(must(process.StdoutPipe())))
		check(process.Start())
		b.Cleanup(func() { check(input.Close()); check(process.Wait()) })
	}
	return c
}

func (c *raftCluster) ask(node int, duration time.Duration) (report nodeReport) {
	must(fmt.Fprintln(c.inputs[node], int64(duration)))
	check(c.outputs[node].Decode(&report))
	return report
}

// turn has the leader write for a while.
func (c *raftCluster) turn(duration time.Duration) {
	report := c.ask(0, duration)
	c.entries, c.elapsed = c.entries+report.Entries, c.elapsed+report.Elapsed
}

// mostSent is the most bytes that any agent has sent.
func (c *raftCluster) mostSent() (sent uint64) {
	for node := range c.inputs {
		sent = max(sent, c.ask(node, 0).Counters.BytesSent)
	}
	return sent
}

func (c *raftCluster) rate() float64 { return float64(c.entries) / c.elapsed.Seconds() }

// fill writes until a record has both of its generations of proposals, and waits for Raft to cut its log.
func (c *raftCluster) fill() {
	for written := uint64(0); written < 1<<20+1<<16; {
		written += c.ask(0, time.Second).Entries
	}
	time.Sleep(3 * time.Second)
}

// BenchmarkThroughput has some clusters take short turns, so that the machine's
// moods fall on all alike. Agents have journals, and must certify every entry.
func BenchmarkThroughput(b *testing.B) {
	plain, with := startRaftCluster(b, false, nodeSettings{}), startRaftCluster(b, true, nodeSettings{})
	plain.fill()
	with.fill()
	// A record makes the heap larger, and so collections rarer, which flatters the
	// agents. The third cluster has that advantage, node for node, and no agents.
	var ballast [3]int
	for node := range ballast {
		ballast[node] = max(0, with.ask(node, weigh).Heap-plain.ask(node, weigh).Heap)
	}
	weighted := startRaftCluster(b, false, nodeSettings{Ballast: ballast})
	weighted.fill()
	clusters := []*raftCluster{plain, with, weighted}
	b.Run("nodes=3", func(b *testing.B) {
		for _, c := range clusters {
			c.entries, c.elapsed = 0, 0
		}
		before, rounds := with.mostSent(), with.ask(0, 0).Counters.Rounds
		for random := rand.New(rand.NewPCG(1, 1)); b.Loop(); {
			for range *turns {
				for _, next := range random.Perm(len(clusters)) {
					clusters[next].turn(250 * time.Millisecond)
				}
			}
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(plain.rate(), "plain-entries/s")
		b.ReportMetric(with.rate()/plain.rate(), "agents/plain")
		b.ReportMetric(with.rate()/weighted.rate(), "agents/weighted")
		b.ReportMetric(float64(ballast[0])/1e6, "leader-MB")
		b.ReportMetric(float64(ballast[1])/1e6, "follower-MB")
		b.ReportMetric(float64(with.ask(0, 0).Counters.Rounds-rounds)/with.elapsed.Seconds(), "rounds/s")
		b.ReportMetric(float64(with.mostSent()-before)/float64(with.entries), "sent-B/decision")
	})
}
