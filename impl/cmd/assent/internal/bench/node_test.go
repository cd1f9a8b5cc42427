package bench

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"runtime/pprof"
	"strconv"
	"testing"
	"time"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/hashiraft"
	"github.com/assent-go/assent/spec"
)

// nodeVariable makes the test binary a Raft node, and holds its nodeSettings.
const nodeVariable = "ASSENT_BENCH_NODE"

type nodeSettings struct {
	Index int
	// Raft and Agents list every node's addresses. Without Agents there is no agent.
	Raft, Agents []string
	DataDir      string
	// Ballast is so many bytes of dead weight on each node's heap.
	Ballast [3]int
	// Profile, if set, is a file for a CPU profile.
	Profile string
}

// weigh, in place of a duration, asks for the size of the heap.
const weigh time.Duration = -1

// nodeReport answers a duration on a node's input, for which it writes if it leads.
type nodeReport struct {
	Entries  uint64
	Elapsed  time.Duration
	Counters spec.Counters
	// Heap is the bytes that are live, if the duration was weigh.
	Heap int
}

func TestMain(m *testing.M) {
	if text := os.Getenv(nodeVariable); text != "" {
		var settings nodeSettings
		check(json.Unmarshal([]byte(text), &settings))
		serve(settings)
		return
	}
	m.Run()
}

// nothing is a state machine that costs nothing, which is the hardest case for Assent.
type nothing struct{}

func (nothing) Apply(*raft.Log) any                  { return nil }
func (nothing) Snapshot() (raft.FSMSnapshot, error)  { return nothing{}, nil }
func (nothing) Restore(io.ReadCloser) error          { return nil }
func (nothing) Persist(sink raft.SnapshotSink) error { return sink.Close() }
func (nothing) Release()                             {}

func serve(settings nodeSettings) {
	ballast := make([]byte, settings.Ballast[settings.Index])
	defer runtime.KeepAlive(ballast)
	if settings.Profile != "" {
		check(pprof.StartCPUProfile(must(os.Create(settings.Profile))))
		defer pprof.StopCPUProfile()
	}
	var agent *assent.Agent
	var fsm raft.FSM = nothing{}
	if settings.Agents != nil {
		config := assent.Config{ID: strconv.Itoa(settings.Index), Peers: map[string]string{}, DataDir: settings.DataDir, ValidityFrom: new(uint64)}
		config.Listener = must(net.FileListener(os.NewFile(4, "agent")))
		for i, address := range settings.Agents {
			config.Peers[strconv.Itoa(i)] = address
		}
		agent = must(assent.Start(config))
		fsm = hashiraft.WrapFSM(fsm, agent, hashiraft.Options{})
	}
	node := startRaft(settings, fsm)
	apply := node.Apply
	if agent != nil {
		apply = hashiraft.Wrap(node, agent).Apply
	}
	var serial uint64
	for duration := time.Duration(0); ; {
		if _, err := fmt.Scanln(&duration); err != nil {
			return
		}
		var report nodeReport
		if duration > 0 {
			for node.State() != raft.Leader {
				time.Sleep(10 * time.Millisecond)
			}
			began, before := time.Now(), serial
			last := write(apply, &serial, duration)
			report.Entries, report.Elapsed = serial-before, time.Since(began)
			if agent != nil {
				check(agent.Wait(context.Background(), last))
			}
		}
		if duration == weigh {
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			report.Heap = int(memory.HeapAlloc)
		}
		if agent != nil {
			report.Counters = agent.Status().Counters
		}
		check(json.NewEncoder(os.Stdout).Encode(report))
	}
}

// write keeps as many commands in flight as one of Raft's messages holds. With more,
// one follower falls behind for good. It returns the index of the last.
func write(apply func([]byte, time.Duration) raft.ApplyFuture, serial *uint64, duration time.Duration) (last uint64) {
	pending := make(chan raft.ApplyFuture, 62)
	go func() {
		defer close(pending)
		for end := time.Now().Add(duration); *serial%64 != 0 || time.Now().Before(end); *serial++ {
			value := make([]byte, valueBytes)
			binary.LittleEndian.PutUint64(value, *serial)
			pending <- apply(value, 0)
		}
	}()
	for future := range pending {
		check(future.Error())
		last = future.Index()
	}
	return last
}

type plainTCP struct{ net.Listener }

func (plainTCP) Dial(address raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	return net.DialTimeout("tcp", string(address), timeout)
}

// startRaft has only the first node time out, so that it leads.
func startRaft(settings nodeSettings, fsm raft.FSM) *raft.Raft {
	config, store := raft.DefaultConfig(), raft.NewInmemStore()
	config.LocalID, config.LogOutput, config.SnapshotInterval = raft.ServerID(strconv.Itoa(settings.Index)), io.Discard, time.Second
	if settings.Index > 0 {
		config.HeartbeatTimeout, config.ElectionTimeout = time.Hour, time.Hour
	}
	transport := raft.NewNetworkTransport(plainTCP{must(net.FileListener(os.NewFile(3, "raft")))}, 3, 10*time.Second, io.Discard)
	node := must(raft.NewRaft(config, fsm, store, store, raft.NewInmemSnapshotStore(), transport))
	var servers []raft.Server
	for i, address := range settings.Raft {
		servers = append(servers, raft.Server{ID: raft.ServerID(strconv.Itoa(i)), Address: raft.ServerAddress(address)})
	}
	check(node.BootstrapCluster(raft.Configuration{Servers: servers}).Error())
	return node
}
