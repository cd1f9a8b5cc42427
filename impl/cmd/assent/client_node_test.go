package main

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"io"
	"log"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/client"
	"github.com/assent-go/assent/spec"
)

// The clients in Go and Python pass the same tests. Each runs in a node: a process that
// reads calls as lines of JSON, makes them, and answers those that return something.

var nodePrograms = map[string][]string{"go": {"go-node"}, "python": {"python3", "-B", "testdata/node.py"}}

func inEachLanguage(t *testing.T, test func(t *testing.T, language string)) {
	for language := range nodePrograms {
		t.Run(language, func(t *testing.T) {
			t.Parallel()
			test(t, language)
		})
	}
}

type nodeSettings struct {
	Address, Token     string
	Cert, Key, CA      string `json:",omitempty"`
	FirstRun           bool
	MaxFacts, MaxBytes int           `json:",omitempty"`
	Timeout            time.Duration `json:",omitempty"`
}

type call struct {
	Do   string
	Log  *string `json:",omitempty"`
	Slot uint64
	// The value is Value, followed by Zeros bytes of zero.
	Value      []byte          `json:",omitempty"`
	Zeros      int             `json:",omitempty"`
	Prev       *uint64         `json:",omitempty"`
	Internal   bool            `json:",omitempty"`
	Tag        uint64          `json:",omitempty"`
	Start, End int64           `json:",omitempty"`
	Vars       json.RawMessage `json:",omitempty"`
	Per        string          `json:",omitempty"`
	Members    int             `json:",omitempty"`
	Names      []string        `json:",omitempty"`
	Timeout    time.Duration   `json:",omitempty"`
}

func proposal(value string) call { return call{Do: "propose", Value: []byte(value)} }

func rejection(value string) call { return call{Do: "reject", Value: []byte(value)} }

func decision(slot uint64, value string) call {
	return call{Do: "decide", Slot: slot, Value: []byte(value)}
}

func (c call) in(log string) call {
	c.Log = &log
	return c
}

type outcome struct {
	// Failure is "", "violation", "inconclusive", "timeout" or "other".
	Failure, Message string
	Stats            client.Stats
	Members          []string
	Status           json.RawMessage
}

type node struct {
	t        *testing.T
	running  *exec.Cmd
	calls    *bufio.Writer
	outcomes *json.Decoder
	logged   lockedBuffer
}

func startNode(t *testing.T, language string, settings nodeSettings) *node {
	text, err := json.Marshal(settings)
	check(t, err)
	program := nodePrograms[language]
	n := &node{t: t, running: exec.Command(program[0], append(program[1:], string(text))...)}
	n.running.Env, n.running.Stderr = append(os.Environ(), "PYTHONPATH=../../client/python"), &n.logged
	input, err := n.running.StdinPipe()
	check(t, err)
	output, err := n.running.StdoutPipe()
	check(t, err)
	check(t, n.running.Start())
	n.calls, n.outcomes = bufio.NewWriter(input), json.NewDecoder(output)
	t.Cleanup(func() {
		n.kill()
		if logged := n.logged.String(); strings.Contains(logged, "DATA RACE") || strings.Contains(logged, "Traceback") {
			t.Error(logged)
		} else if t.Failed() {
			t.Logf("the node of %s logged:\n%s", settings.Address, logged)
		}
	})
	return n
}

func (n *node) kill() {
	_ = n.running.Process.Signal(syscall.SIGKILL)
	_ = n.running.Wait()
}

// report returns once the node has made the calls. A client that blocked would never let it.
func (n *node) report(calls ...call) client.Stats {
	n.t.Helper()
	return n.ask(append(calls, call{Do: "stats"})...).Stats
}

// ask gives the outcome of the last call, which must be the only one that has any.
func (n *node) ask(calls ...call) (result outcome) {
	n.t.Helper()
	defer time.AfterFunc(2*patience, func() { _ = n.running.Process.Kill() }).Stop()
	for _, c := range calls {
		check(n.t, json.NewEncoder(n.calls).Encode(c))
	}
	check(n.t, n.calls.Flush())
	check(n.t, n.outcomes.Decode(&result))
	return result
}

func (n *node) expect(c call, failure string) outcome {
	n.t.Helper()
	if c.Timeout == 0 {
		c.Timeout = patience
	}
	result := n.ask(c)
	if result.Failure != failure {
		n.t.Fatalf("%s %d: got %q (%s), want %q", c.Do, c.Slot, result.Failure, result.Message, failure)
	}
	return result
}

func (n *node) deliver(calls ...call) client.Stats {
	n.t.Helper()
	n.report(calls...)
	return n.expect(call{Do: "flush"}, "").Stats
}

func (n *node) status(log *string) (status spec.Status) {
	n.t.Helper()
	check(n.t, json.Unmarshal(n.expect(call{Do: "status", Log: log}, "").Status, &status))
	return status
}

func (n *node) untilLogged(phrase string) {
	n.t.Helper()
	eventually(n.t, "a warning with "+phrase, func() bool { return strings.Contains(n.logged.String(), phrase) })
}

// runGoNode is the twin of testdata/node.py.
func runGoNode() {
	fatal := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	var s nodeSettings
	err := json.Unmarshal([]byte(os.Args[1]), &s)
	config := client.Config{Address: s.Address, Token: s.Token, FirstRun: s.FirstRun, MaxFacts: s.MaxFacts, MaxBytes: s.MaxBytes, Timeout: s.Timeout}
	if fatal(err); s.CA != "" {
		authority, err := os.ReadFile(s.CA)
		fatal(err)
		config.TLS = &tls.Config{RootCAs: x509.NewCertPool()}
		config.TLS.RootCAs.AppendCertsFromPEM(authority)
	}
	if s.Cert != "" {
		own, err := tls.LoadX509KeyPair(s.Cert, s.Key)
		fatal(err)
		config.TLS.Certificates = []tls.Certificate{own}
	}
	reporter, err := client.New(config)
	fatal(err)
	for calls := json.NewDecoder(os.Stdin); ; {
		var c call
		if err = calls.Decode(&c); errors.Is(err, io.EOF) {
			return
		}
		var target reportingLog = reporter
		if fatal(err); c.Log != nil {
			target = reporter.Log(*c.Log)
		}
		if !c.reportTo(target) {
			fatal(json.NewEncoder(os.Stdout).Encode(c.askOf(reporter, target)))
		}
	}
}

// reportingLog is what a Client and a Log have in common.
type reportingLog interface {
	Propose(value []byte)
	Decide(client.Decision)
	State(slot uint64, digest []byte)
	Resume(slot uint64)
	Lead(term uint64)
	Ack(slot uint64, value []byte, start, end time.Time)
	Read(slot uint64, start, end time.Time)
	Reject(value []byte)
	Observe(client.Observation)
	Lost()
	Status(context.Context) (client.Status, error)
	Wait(ctx context.Context, slot uint64) error
	WaitAmong(ctx context.Context, slot uint64, members int) ([]string, error)
	SetMembers(ctx context.Context, members ...string) error
	Retire(context.Context) error
}

func (c call) reportTo(target reportingLog) (isFact bool) {
	value := append(c.Value, make([]byte, c.Zeros)...) //nolint:gocritic // The call is a copy.
	at := func(nanoseconds int64) (t time.Time) {
		if nanoseconds != 0 {
			t = time.Unix(0, nanoseconds)
		}
		return t
	}
	d := client.Decision{Slot: c.Slot, Value: value, Internal: c.Internal, Tag: c.Tag, HasPrev: c.Prev != nil}
	if d.HasPrev {
		d.Prev = *c.Prev
	}
	report, isFact := map[string]func(){
		"propose": func() { target.Propose(value) },
		"decide":  func() { target.Decide(d) },
		"state":   func() { target.State(c.Slot, value) },
		"resume":  func() { target.Resume(c.Slot) },
		"lead":    func() { target.Lead(c.Slot) },
		"ack":     func() { target.Ack(c.Slot, value, at(c.Start), at(c.End)) },
		"read":    func() { target.Read(c.Slot, at(c.Start), at(c.End)) },
		"reject":  func() { target.Reject(value) },
		"observe": func() { target.Observe(client.Observation{Round: c.Slot, Per: c.Per, Vars: c.Vars}) },
		"lost":    target.Lost,
	}[c.Do]
	if isFact {
		report()
	}
	return isFact
}

func (c call) askOf(reporter *client.Client, target reportingLog) (result outcome) {
	ctx, cancel := context.WithTimeout(context.Background(), c.Timeout)
	defer cancel()
	var err error
	switch {
	case c.Do == "flush":
		err = reporter.Flush(ctx)
	case c.Do == "close":
		err = reporter.Close(ctx)
	case c.Do == "wait" && c.Members == 0:
		err = target.Wait(ctx, c.Slot)
	case c.Do == "wait":
		result.Members, err = target.WaitAmong(ctx, c.Slot, c.Members)
	case c.Do == "members":
		err = target.SetMembers(ctx, c.Names...)
	case c.Do == "retire":
		err = target.Retire(ctx)
	case c.Do == "status":
		var status client.Status
		status, err = target.Status(ctx)
		result.Status = status.JSON
	}
	if result.Stats = reporter.Stats(); err != nil {
		result.Failure, result.Message = "other", err.Error()
	}
	for failure, cause := range map[string]error{"violation": client.ErrViolation, "inconclusive": client.ErrInconclusive, "timeout": context.DeadlineExceeded} {
		if errors.Is(err, cause) {
			result.Failure = failure
		}
	}
	return result
}
