package client

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math/rand"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"
)

// The tests that both clients pass, against real sidecars, are in impl/cmd/assent.

func start(t *testing.T, config Config, serve func(body []byte) int) *Client {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		w.WriteHeader(serve(body))
	}))
	t.Cleanup(server.Close)
	if config.Address = server.URL; config.Logger == nil {
		config.Logger = slog.New(slog.NewTextHandler(io.Discard, nil))
	}
	c, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { flush(t, c.Close) })
	return c
}

func flush(t *testing.T, method func(context.Context) error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 90*time.Second)
	defer cancel()
	if err := method(ctx); err != nil {
		t.Fatal(err)
	}
}

// Each goroutine has a log. Whatever is dropped, refused or sent again, the
// sidecar must never see a decision that has neither its proposal nor a loss before it.
func TestEveryDecisionFollowsItsProposalOrALoss(t *testing.T) {
	var mutex sync.Mutex
	random, proposed, lostAt, decided := rand.New(rand.NewSource(1)), map[string]bool{}, map[string]uint64{}, 0
	reached := map[string]uint64{}
	c := start(t, Config{FirstRun: true, MaxFacts: 64}, func(body []byte) int {
		mutex.Lock()
		defer mutex.Unlock()
		mishap := random.Intn(20)
		if mishap < 5 {
			return http.StatusRequestEntityTooLarge
		}
		for _, line := range strings.Fields(string(body)) {
			var event struct {
				Op, Log string
				Slot    uint64
				Value   []byte `json:"value_b64"`
			}
			if err := json.Unmarshal([]byte(line), &event); err != nil {
				t.Error(err)
			}
			switch event.Op {
			case "propose":
				proposed[string(event.Value)] = true
			case "lost":
				// It covers no slot that the node had yet to propose for.
				lostAt[event.Log] = reached[event.Log]
			default:
				if decided++; !proposed[string(event.Value)] && lostAt[event.Log] < event.Slot {
					t.Errorf("%s looks invented", event.Value)
				}
			}
		}
		if mishap == 5 {
			return http.StatusBadGateway
		}
		return http.StatusNoContent
	})
	var running sync.WaitGroup
	for _, name := range strings.Fields("a b c d") {
		running.Add(1)
		go func(name string) {
			defer running.Done()
			for slot := uint64(1); slot <= 1000; slot++ {
				value := fmt.Append(nil, name, slot)
				mutex.Lock()
				reached[name] = slot
				mutex.Unlock()
				c.Log(name).Propose(value)
				time.Sleep(time.Duration(slot%4/3) * time.Millisecond)
				c.Log(name).Decide(Decision{Slot: slot, Value: value})
			}
		}(name)
	}
	running.Wait()
	flush(t, c.Flush)
	if stats := c.Stats(); stats.Sent+stats.Dropped != 8000 || stats.Dropped == 0 || decided == 0 || stats.QueuedBytes != 0 {
		t.Errorf("%d decisions came, and the counts are %+v", decided, stats)
	}
}

type stuckWriter chan struct{}

func (w stuckWriter) Write(text []byte) (int, error) {
	<-w
	return len(text), nil
}

func TestReportingWaitsNeitherForTheSidecarNorForTheLogger(t *testing.T) {
	stuck := make(stuckWriter)
	defer close(stuck)
	c := start(t, Config{MaxFacts: 10, Logger: slog.New(slog.NewTextHandler(stuck, nil))}, func([]byte) int {
		<-stuck
		return http.StatusNoContent
	})
	for slot := uint64(0); slot < 1000; slot++ {
		c.Decide(Decision{Slot: slot, Prev: slot, HasPrev: true})
	}
	if stats := c.Stats(); stats.Queued != 10 || stats.Dropped != 990 {
		t.Errorf("the counts are %+v", stats)
	}
}

func TestMalformedFactsAreCountedAndNotSent(t *testing.T) {
	bodies := make(chan string, 10)
	c := start(t, Config{FirstRun: true}, func(body []byte) int {
		bodies <- string(body)
		return http.StatusNoContent
	})
	for _, vars := range []string{"", "[]", `{"a":`, "{}\n{}"} {
		c.Observe(Observation{Vars: json.RawMessage(vars)})
	}
	c.Read(1, time.Time{}, time.Now())
	c.Read(1, time.Now(), time.Time{})
	for _, name := range []string{"\xff", strings.Repeat("é", 129)} {
		c.Log(name).Lost()
		if c.Log(name).Lead(1); c.Log(name).Wait(context.Background(), 1) == nil {
			t.Errorf("a wait in %q has succeeded", name)
		}
	}
	c.Observe(Observation{Vars: json.RawMessage("{\n\"a\": 1}")})
	if flush(t, c.Flush); c.Stats().Dropped != 8 || <-bodies != `{"op":"observe","slot":0,"vars":{"a":1}}`+"\n" {
		t.Errorf("the counts are %+v", c.Stats())
	}
}

func TestAClockThatIsSetBackWidensOperationsUntilItHasCaughtUp(t *testing.T) {
	var c clock
	ahead := time.Now().Round(0).Add(time.Hour)
	c.advance(ahead.Add(-time.Second), 0)
	c.advance(time.Now(), time.Second)
	if end := c.widen(time.Now()); !end.Equal(ahead) {
		t.Errorf("the end is %v, and not %v", end, ahead)
	}
	if later := ahead.Add(1); !c.widen(later).Equal(later) || !c.widen(time.Time{}).IsZero() {
		t.Error("an end that needs no widening has changed")
	}
}

func TestTooManyLogsAreForgottenAsLost(t *testing.T) {
	l := newQueue(Config{FirstRun: true}).losses
	for i := 0; i <= maxLogs; i++ {
		l.add(fmt.Sprint(i), 1)
	}
	if _, owed := l.before(&fact{log: "0", ticket: 2}); !owed || len(l.due) > 2 {
		t.Errorf("%d logs are due, and the first owes a loss: %t", len(l.due), owed)
	}
}

func TestAddresses(t *testing.T) {
	for address, want := range map[string]string{
		"127.0.0.1:1": "tcp 127.0.0.1:1 http://127.0.0.1:1", "http://[::1]:1/": "tcp [::1]:1 http://[::1]:1",
		"https://localhost:1": "tcp localhost:1 https://localhost:1", "host.invalid:1": "tcp host.invalid:1 https://host.invalid:1",
		"unix:/run/a": "unix /run/a http://localhost", "unix:///run/a": "unix /run/a http://localhost", "./a": "unix ./a http://localhost",
		"host": "", "host:": "", "ftp://host:1": "", "http://host.invalid:1": "", "https://host:1/x": "",
	} {
		network, place, origin, err := parseAddress(address, false)
		if got := strings.TrimSpace(network + " " + place + " " + origin); got != want || (err == nil) != (want != "") {
			t.Errorf("%s is %q, with %v", address, got, err)
		}
	}
	for _, config := range []Config{{Token: "a\r\nb"}, {MaxFacts: -1}, {Address: "host"}} {
		if _, err := New(config); err == nil {
			t.Errorf("%+v is accepted", config)
		}
	}
}
