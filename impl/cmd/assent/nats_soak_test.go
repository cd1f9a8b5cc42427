//go:build nats

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/assent-go/assent/spec"
)

var (
	soakStreams  = flag.Int("streams", 100, "how many streams the NATS soak has")
	soakMessages = flag.Int64("messages", 1_000_000, "how many messages the NATS soak stores")
	soakRounds   = flag.Int("rounds", 1, "how often at least the NATS soak goes through all its faults")
	soakSeed     = flag.Uint64("nats-seed", 1, "the seed of the NATS soak's load and faults")
	soakVersion  = flag.String("nats-version", "2.15", "the server of the NATS soak: 2.14 or 2.15")
)

// shortLife is the age at which the soak's messages expire, if they do.
const shortLife = 4 * time.Second

// natsKinds has a stream for each way in which messages lawfully go.
var natsKinds = []jetstream.StreamConfig{
	{Name: "PLAIN"},
	{Name: "INTEREST", Retention: jetstream.InterestPolicy, AllowDirect: true},
	{Name: "QUEUE", Retention: jetstream.WorkQueuePolicy, AllowDirect: true},
	{Name: "LATEST", MaxMsgsPerSubject: 2, AllowDirect: true},
	{Name: "AGED", MaxAge: shortLife},
	{Name: "TTL", AllowMsgTTL: true},
	{Name: "ROLLUP", AllowRollup: true},
	{Name: "COUNTED", MaxMsgs: 500},
	{Name: "SIZED", MaxBytes: 50_000, MaxConsumers: 1, AllowDirect: true},
	{Name: "MEMORY", Storage: jetstream.MemoryStorage, MaxMsgs: 2000},
}

// natsLoad is streams of every kind, with clients that publish to them and consume from them.
type natsLoad struct {
	*natsCluster
	streams []jetstream.StreamConfig
	// stored counts the messages that were acknowledged. The publishers go no further than allowed.
	stored, allowed atomic.Int64
	stop            func()
}

func startNatsLoad(c *natsCluster, streams int, seed uint64) *natsLoad {
	l := &natsLoad{natsCluster: c}
	for i := range streams {
		config := natsKinds[i%len(natsKinds)]
		config.Name = fmt.Sprint(config.Name, i)
		l.streams = append(l.streams, config)
		l.open(config)
	}
	ctx, cancel := context.WithCancel(c.Context())
	var clients sync.WaitGroup
	for i := range uint64(4) {
		clients.Go(func() { l.keepPublishing(ctx, rand.New(rand.NewPCG(seed, i+1))) })
	}
	for _, config := range l.streams {
		if config.Retention != jetstream.LimitsPolicy {
			clients.Go(func() { l.keepConsuming(ctx, config.Name) })
		}
	}
	l.stop = func() { cancel(); clients.Wait() }
	c.Cleanup(l.stop)
	return l
}

// open makes a stream. If consumers have a say in it, one works, one idles, and in an interest stream some subjects have none.
func (l *natsLoad) open(config jetstream.StreamConfig) {
	stream := l.create(config)
	for name, part := range map[string]string{"worker": "a", "idler": "b"} {
		if config.Retention != jetstream.LimitsPolicy {
			l.retry("a consumer", func(ctx context.Context) error {
				_, err := stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{Durable: name, FilterSubject: config.Name + "." + part + ".>", AckWait: 2 * time.Second})
				return err
			})
		}
	}
}

func (l *natsLoad) keepPublishing(ctx context.Context, random *rand.Rand) {
	for ctx.Err() == nil {
		if l.stored.Load() >= l.allowed.Load() {
			time.Sleep(10 * time.Millisecond)
			continue
		}
		var futures []jetstream.PubAckFuture
		for range 100 {
			if future, err := l.js.PublishMsgAsync(randomMessage(l.streams[random.IntN(len(l.streams))], random), jetstream.WithRetryAttempts(0)); err == nil {
				futures = append(futures, future)
			}
		}
		waiting, cancel := context.WithTimeout(ctx, time.Second)
		for _, future := range futures {
			select {
			case <-future.Ok():
				l.stored.Add(1)
			case <-future.Err(): //nolint:errcheck // Under faults, messages are refused.
			case <-waiting.Done():
			}
		}
		cancel()
		time.Sleep(5 * time.Millisecond)
	}
}

func randomMessage(stream jetstream.StreamConfig, random *rand.Rand) *nats.Msg {
	message := nats.NewMsg(fmt.Sprintf("%s.%c.%d", stream.Name, "aabc"[random.IntN(4)], random.IntN(50)))
	message.Data = fmt.Appendf(nil, "%0*d", 20+random.IntN(100), random.Uint64())
	if stream.AllowMsgTTL && random.IntN(2) == 0 {
		message.Header.Set("Nats-TTL", shortLife.String())
	} else if stream.AllowRollup && random.IntN(20) == 0 {
		message.Header.Set("Nats-Rollup", "sub")
	}
	return message
}

// keepConsuming now and then leaves a message to be delivered again, so that acknowledgements come out of order.
func (l *natsLoad) keepConsuming(ctx context.Context, stream string) {
	for count := 0; ctx.Err() == nil; time.Sleep(200 * time.Millisecond) {
		consumer, err := l.js.Consumer(ctx, stream, "worker")
		if err != nil {
			continue
		}
		if batch, err := consumer.Fetch(500, jetstream.FetchMaxWait(time.Second)); err == nil {
			for message := range batch.Messages() {
				if count++; count%50 != 0 {
					_ = message.Ack() // It will come again.
				}
			}
		}
	}
}

// advance lets some more messages be stored, and waits for them.
func (l *natsLoad) advance(messages int64) {
	goal := l.stored.Load() + messages
	l.allowed.Store(goal + messages)
	for before := l.stored.Load(); before < goal; before = l.stored.Load() {
		eventually(l, "the load to go on", func() bool { return l.stored.Load() >= min(goal, before+1000) })
	}
}

func (l *natsLoad) onStream(name string, action func(context.Context, jetstream.Stream) error) {
	l.retry("a request to "+name, func(ctx context.Context) error {
		stream, err := l.js.Stream(ctx, name)
		if err != nil {
			return err
		}
		return action(ctx, stream)
	})
}

// natsFault is something that JetStream claims to survive. It is done to one stream or to its leader, lets the load go on once, and is undone.
type natsFault struct {
	name string
	do   func(l *natsLoad, stream jetstream.StreamConfig, random *rand.Rand, goOn func())
}

var natsFaults = []natsFault{
	{"kill", func(l *natsLoad, stream jetstream.StreamConfig, _ *rand.Rand, goOn func()) {
		victim := l.server(l.info(stream.Name).Cluster.Leader)
		victim.end(syscall.SIGKILL)
		goOn()
		l.start(victim)
		victim.await("")
	}},
	{"purge", func(l *natsLoad, stream jetstream.StreamConfig, random *rand.Rand, goOn func()) {
		for _, stream := range []jetstream.StreamConfig{stream, l.streams[random.IntN(len(l.streams))], l.streams[random.IntN(len(l.streams))]} {
			how := [][]jetstream.StreamPurgeOpt{nil, {jetstream.WithPurgeKeep(20)}, {jetstream.WithPurgeSubject(stream.Name + ".b.>")}}[random.IntN(3)]
			l.onStream(stream.Name, func(ctx context.Context, s jetstream.Stream) error { return s.Purge(ctx, how...) })
		}
		goOn()
	}},
	{"leader change", func(l *natsLoad, stream jetstream.StreamConfig, _ *rand.Rand, goOn func()) {
		l.retry("a leader to step down", func(ctx context.Context) error { return l.stepDown(ctx, stream.Name, "") })
		goOn()
	}},
	{"scale", func(l *natsLoad, stream jetstream.StreamConfig, random *rand.Rand, goOn func()) {
		stream.Replicas = []int{1, 2, 4}[random.IntN(3)]
		l.create(stream)
		l.roles(stream.Name)
		goOn()
		stream.Replicas = 3
		l.create(stream)
		l.roles(stream.Name)
	}},
	{"delete messages", func(l *natsLoad, stream jetstream.StreamConfig, random *rand.Rand, goOn func()) {
		l.onStream(stream.Name, func(ctx context.Context, s jetstream.Stream) error {
			for range 10 {
				_ = s.DeleteMsg(ctx, s.CachedInfo().State.FirstSeq+random.Uint64N(s.CachedInfo().State.Msgs+1)) // It may be gone already.
			}
			return nil
		})
		goOn()
	}},
	{"pause", func(l *natsLoad, _ jetstream.StreamConfig, random *rand.Rand, goOn func()) {
		victim := l.servers[random.IntN(len(l.servers))]
		victim.signal(syscall.SIGSTOP)
		time.Sleep(time.Duration(1+random.IntN(4)) * time.Second)
		victim.signal(syscall.SIGCONT)
		goOn()
		victim.await("")
	}},
	{"make again", func(l *natsLoad, stream jetstream.StreamConfig, _ *rand.Rand, goOn func()) {
		l.remake(stream)
		goOn()
	}},
}

// retained counts each stream's messages, as its leader does.
func (l *natsLoad) retained() (each map[string]uint64, all uint64) {
	each = map[string]uint64{}
	for _, stream := range l.streams {
		each[stream.Name] = l.info(stream.Name).State.Msgs
		all += each[stream.Name]
	}
	return each, all
}

// confirm demands that the servers bear an alarm out: with no load, their own counts must stay
// unequal at one last sequence. That is a fault of JetStream's. The stream is then made again.
func (l *natsLoad) confirm(alarm spec.Violation) {
	l.Helper()
	l.allowed.Store(0)
	config := l.streams[slices.IndexFunc(l.streams, func(config jetstream.StreamConfig) bool { return config.Name == strings.Fields(alarm.Log)[0] })]
	var counts map[string]natsCount
	for steady := 0; steady < 10; time.Sleep(time.Second) {
		before := counts
		counts = map[string]natsCount{}
		for _, s := range l.roles(config.Name) {
			counts[s.name] = s.count(config.Name)
		}
		if steady++; !maps.Equal(counts, before) {
			steady = 0
		}
	}
	one, other := counts[alarm.Groups[0][0]], counts[alarm.Groups[len(alarm.Groups)-1][0]]
	if !slices.ContainsFunc(slices.Collect(maps.Values(counts)), func(count natsCount) bool { return count.Messages != one.Messages }) || one.Last != other.Last {
		l.Fatalf("an alarm that the servers' counts, %v, do not bear out: %+v", counts, alarm)
	}
	l.Logf("A TRUE ALARM: %s at %d of %s among %v, on %s. The servers count %v", alarm.Kind, alarm.Slot, alarm.Log, alarm.Groups, alarm.Keys[0], counts)
	l.remake(config)
}

func (l *natsLoad) remake(stream jetstream.StreamConfig) {
	l.retry("a stream to go", func(ctx context.Context) error {
		if err := l.js.DeleteStream(ctx, stream.Name); !errors.Is(err, jetstream.ErrStreamNotFound) {
			return err
		}
		return nil
	})
	l.open(stream)
}

func TestNatsSoak(t *testing.T) {
	t.Parallel()
	c := startNats(t, *soakVersion, 4)
	load, random := startNatsLoad(c, *soakStreams, *soakSeed), rand.New(rand.NewPCG(*soakSeed, 0))
	monitor := c.watch("--settle", "10s", "--state-every", "2m")
	monitor.awaitCertified(*soakStreams, 0)

	// Audits come and go meanwhile. They may be inconclusive.
	audits, alarms := map[spec.Verdict]int{}, make(chan spec.Violation, len(load.streams))
	auditing, stopAuditing := context.WithCancel(t.Context())
	var auditor sync.WaitGroup
	defer auditor.Wait()
	defer stopAuditing()
	auditor.Go(func() {
		for i := 0; auditing.Err() == nil && len(alarms) < cap(alarms); i++ {
			var stdout, stderr bytes.Buffer
			var result spec.Result
			run(c.arguments("--audit", "--json", "--settle", "10s", "--stream", load.streams[i%len(load.streams)].Name), strings.NewReader(""), &stdout, &stderr)
			if err := json.Unmarshal(stdout.Bytes(), &result); err != nil {
				t.Errorf("an audit under load says: %s", &stderr)
				return
			} else if audits[result.Verdict]++; result.Verdict == spec.Violated {
				alarms <- result.Violations[0]
			}
			time.Sleep(time.Second)
		}
	})
	confirmed := map[string]bool{}
	// confirmAlarms takes each alarm once, whether an audit or the monitor has raised it.
	confirmAlarms := func() (status spec.Status) {
		status = monitor.status()
		raised := slices.Clone(status.Violations)
		for len(alarms) > 0 {
			raised = append(raised, <-alarms)
		}
		remade := map[string]bool{}
		for _, alarm := range raised {
			stream := strings.Fields(alarm.Log)[0]
			place := fmt.Sprint(stream, " ", alarm.Slot)
			if !confirmed[place] && !remade[stream] {
				load.confirm(alarm)
				remade[stream] = true
			}
			confirmed[place] = true
		}
		for _, alarm := range status.Violations {
			_, _ = monitor.access().Acknowledge(t.Context(), alarm.Log, "all") // A log with two alarms has nothing left for the second.
		}
		return status
	}

	step, done := min(10_000, *soakMessages/int64(len(natsFaults))+1), map[string]int{}
	for i := 0; load.stored.Load() < *soakMessages || i < *soakRounds*len(natsFaults); i++ {
		fault, stream := natsFaults[i%len(natsFaults)], load.streams[random.IntN(len(load.streams))]
		t.Logf("%s, at %d messages: %s (%s)", time.Now().Format(time.TimeOnly), load.stored.Load(), fault.name, stream.Name)
		load.advance(step / 4)
		fault.do(load, stream, random, func() { load.advance(step * 3 / 4) })
		done[fault.name]++
		confirmAlarms()
	}
	load.stop()
	stopAuditing()
	auditor.Wait()
	time.Sleep(shortLife + time.Second)
	c.awaitHealth()
	monitor.until("a certificate", func(spec.Status) bool {
		time.Sleep(200 * time.Millisecond)
		return confirmAlarms().Verdict == spec.Certified
	})

	// The monitor has also counted messages that are gone by now, so no stream gets credit for more than it retains.
	each, retained := load.retained()
	var followed uint64
	for name, count := range each {
		status, err := monitor.access().Status(t.Context(), name)
		check(t, err)
		followed += min(status.Compared.ByAll, count)
	}
	audited := c.audit(exitCertified, "--settle", "10s").Compared.ByAll
	t.Logf("%d messages were stored through %v, with audits meanwhile %v, and true alarms at %v. Of the %d retained, the monitor compared %d and a last audit %d",
		load.stored.Load(), done, audits, slices.Sorted(maps.Keys(confirmed)), retained, followed, audited)
	if retained == 0 || 100*min(followed, audited) < 95*retained {
		t.Error("less than 95% were compared")
	}
}
