package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
	"github.com/assent-go/assent/spec"
)

// relay stands between a client and a real sidecar. It notes what the sidecar takes, and can misbehave.
type relay struct {
	address string

	mutex sync.Mutex
	// mishap gives the code with which to refuse a body, or 0 to pass it on, or swallow.
	mishap func(body string) int
	// taken has the bodies, and routes where they went.
	taken, routes []string
}

// swallow passes a body on, and closes the connection in place of an answer.
const swallow = -1

func startRelay(t *testing.T, flags ...string) (*relay, *sidecarProcess) {
	car, r := startSidecars(t, "a", flags...)[0], &relay{mishap: func(string) int { return 0 }}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		r.mutex.Lock()
		defer r.mutex.Unlock()
		mishap := r.mishap(string(body))
		code, answer := mishap, `{"error":"the relay says no"}`
		if mishap <= 0 {
			code, answer = car.request(request.Context(), request.Method, request.RequestURI, string(body))
		}
		if code == http.StatusNoContent {
			r.taken, r.routes = append(r.taken, string(body)), append(r.routes, request.URL.Path)
		}
		if mishap == swallow || code == 0 {
			panic(http.ErrAbortHandler)
		}
		w.WriteHeader(code)
		fmt.Fprint(w, answer)
	}))
	t.Cleanup(server.Close)
	r.address = server.URL
	return r, car
}

func (r *relay) misbehave(mishap func(body string) int) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.mishap = mishap
}

func (r *relay) answerAll(code int) { r.misbehave(func(string) int { return code }) }

func (r *relay) bodies() (taken, routes []string) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.Clone(r.taken), slices.Compact(slices.Clone(r.routes))
}

// events gives all that was taken, in order, each as its sorted fields: "op=lead term=3".
func (r *relay) events(t *testing.T) (events []string) {
	taken, _ := r.bodies()
	for line := range strings.Lines(strings.Join(taken, "")) {
		var fields map[string]json.RawMessage
		check(t, json.Unmarshal([]byte(line), &fields))
		var parts []string
		for key, value := range fields {
			parts = append(parts, key+"="+strings.Trim(string(value), `"`))
		}
		slices.Sort(parts)
		events = append(events, strings.Join(parts, " "))
	}
	return events
}

func (r *relay) mustHaveTaken(t *testing.T, events ...string) {
	t.Helper()
	if difference := cmp.Diff(events, r.events(t)); difference != "" {
		t.Error(difference)
	}
}

func (n *node) untilRetried() {
	n.t.Helper()
	before := n.report().Retries
	eventually(n.t, "two retries", func() bool { return n.report().Retries >= before+2 })
}

func TestClientsReportEveryKindOfFactByTheReleasedRoute(t *testing.T) {
	inEachLanguage(t, func(t *testing.T, language string) {
		r, _ := startRelay(t, "--predicate", "all(ok)")
		n := startNode(t, language, nodeSettings{Address: r.address})
		// A time long to come is above any floor that the client's clock has.
		const start, end = 9_000_000_000_000_000_001, 9_000_000_000_000_000_002
		stats := n.deliver(proposal("\xff\n"), rejection("x"),
			call{Do: "decide", Slot: 7, Value: []byte("\xff\n"), Prev: new(uint64(0))},
			call{Do: "decide", Slot: 8, Internal: true, Prev: new(uint64(8))},
			call{Do: "state", Slot: 8, Value: []byte("x")}, call{Do: "resume", Slot: 5}, call{Do: "lead", Slot: math.MaxUint64},
			call{Do: "ack", Slot: 7, Value: []byte("\xff\n"), Start: start, End: end}, call{Do: "ack", Slot: 8, Start: end, End: start},
			call{Do: "read", Slot: 8, Start: start, End: end}, call{Do: "read", Slot: 8, Start: end, End: start},
			call{Do: "observe", Slot: 2, Per: "term", Vars: json.RawMessage(`{"ok":true}`)})
		n.deliver(call{Do: "lost"})
		r.mustHaveTaken(t, "op=lost", "op=propose value_b64=/wo=", "op=reject value_b64=eA==",
			"op=decide prev=0 slot=7 value_b64=/wo=", "internal=true op=decide slot=8 value_b64=",
			"op=state slot=8 value_b64=eA==", "op=resume slot=5", "op=lead term=18446744073709551615",
			"end=9000000000000000002 op=ack slot=7 start=9000000000000000001 value_b64=/wo=", "op=ack slot=8 value_b64=",
			"end=9000000000000000002 op=read slot=8 start=9000000000000000001", `op=observe per=term slot=2 vars={"ok":true}`, "op=lost")
		if _, routes := r.bodies(); fmt.Sprint(routes) != "[/v1/events]" || stats.Sent != 11 || stats.Dropped != 1 || stats.Queued+stats.QueuedBytes != 0 {
			t.Errorf("the routes are %v, and the counts %+v", routes, stats)
		}
		n.untilLogged("not all was reported")
	})
}

func TestClientsRepeatARejectOnlyIfItWasSurelyNotTaken(t *testing.T) {
	inEachLanguage(t, func(t *testing.T, language string) {
		r, car := startRelay(t)
		n := startNode(t, language, nodeSettings{Address: r.address, FirstRun: true})
		n.deliver(proposal("x"))
		r.answerAll(http.StatusTooManyRequests)
		n.report(rejection("x"), call{Do: "lead", Slot: 1})
		n.untilRetried()
		var once sync.Once
		r.misbehave(func(string) (code int) {
			once.Do(func() { code = swallow })
			return code
		})
		n.deliver()
		stats := n.deliver(proposal("x"), decision(1, "x"))
		r.mustHaveTaken(t, "op=propose value_b64=eA==", "op=reject value_b64=eA==", "op=lead term=1", "op=lead term=1",
			"op=propose value_b64=eA==", "op=decide slot=1 value_b64=eA==")
		if car.untilCertified(1); stats.Dropped != 1 {
			t.Errorf("the counts are %+v", stats)
		}

		t.Log("a sidecar that is down has taken nothing, so the reject waits, and still finds its fault")
		n = startNode(t, language, nodeSettings{Address: car.api, FirstRun: true})
		n.deliver(proposal("y"))
		car.end(syscall.SIGKILL)
		n.expect(call{Do: "status"}, "other")
		n.report(rejection("y"), decision(2, "y"))
		n.untilRetried()
		car.start()
		car.untilViolation(spec.Rejected, 2, "[[a]]")
	})
}

func TestClientsGiveUpOnlyTheFactThatIsRefused(t *testing.T) {
	inEachLanguage(t, func(t *testing.T, language string) {
		r, car := startRelay(t, "--predicate", "per term: all(ok)")
		n := startNode(t, language, nodeSettings{Address: r.address, FirstRun: true})
		r.answerAll(http.StatusUnauthorized)
		n.report(call{Do: "lead", Slot: 1}, call{Do: "observe", Per: "no such name", Vars: json.RawMessage(`{}`)}, call{Do: "lead", Slot: 2},
			proposal("bad"), decision(1, "bad"), call{Do: "lead", Slot: 3})
		n.untilLogged("401: the relay says no")
		n.untilRetried()
		r.misbehave(func(body string) int {
			if strings.Contains(body, "propose") {
				return http.StatusRequestEntityTooLarge
			}
			return 0
		})
		if stats := n.deliver(); stats.Sent != 4 || stats.Dropped != 2 {
			t.Errorf("the counts are %+v", stats)
		}
		r.mustHaveTaken(t, "op=lead term=1", "op=lead term=2", "op=lost", "op=decide slot=1 value_b64=YmFk", "op=lead term=3")
		n.untilLogged("no such name")
		n.expect(call{Do: "wait", Slot: 1}, "inconclusive")

		t.Log("the sidecar refuses a long body at its first line, and reads no further")
		car.end(syscall.SIGKILL)
		n = startNode(t, language, nodeSettings{Address: car.api})
		n.report(call{Do: "observe", Per: "term", Vars: json.RawMessage(strings.Repeat(`{"a":`, 110) + "1" + strings.Repeat("}", 110))})
		n.report(slices.Repeat([]call{{Do: "propose", Zeros: 100_000}}, 10)...)
		car.start()
		if stats := n.deliver(); stats.Sent != 10 || stats.Dropped != 1 {
			t.Errorf("the counts are %+v", stats)
		}
	})
}

func TestClientsBoundTheirQueueAndSayWhatItLost(t *testing.T) {
	inEachLanguage(t, func(t *testing.T, language string) {
		r, _ := startRelay(t)
		const limit = 3 << 20
		n := startNode(t, language, nodeSettings{Address: r.address, FirstRun: true, MaxFacts: 20, MaxBytes: limit})
		r.answerAll(http.StatusTooManyRequests)
		if stats := n.report(slices.Repeat([]call{{Do: "read", Start: 1, End: 2}}, 30)...); stats.Queued != 10 || stats.Dropped != 20 {
			t.Errorf("reads may fill half of the queue, and the counts are %+v", stats)
		}
		r.answerAll(0)
		if n.deliver(); slices.Contains(r.events(t), "op=lost") {
			t.Error("a dropped read was reported as a loss")
		}

		r.answerAll(http.StatusTooManyRequests)
		if stats := n.report(slices.Repeat([]call{{Do: "propose", Zeros: 500_000}}, 6)...); stats.Queued != 4 || stats.QueuedBytes > limit {
			t.Errorf("the counts are %+v", stats)
		}
		n.expect(call{Do: "flush", Timeout: time.Millisecond}, "timeout")
		n.untilRetried()
		before, _ := r.bodies()
		r.answerAll(0)
		n.deliver()
		n.deliver(call{Do: "lead", Slot: 1})
		taken, _ := r.bodies()
		var lost []bool
		for _, body := range taken[len(before):] {
			lost = append(lost, strings.HasPrefix(body, `{"op":"lost"}`))
		}
		if fmt.Sprint(lost) != "[true true true true false]" {
			t.Errorf("each batch of the backlog must begin with the loss, and no later one: %v", lost)
		}
	})
}

func TestClientsAgreeWithEachOtherOnLargeValues(t *testing.T) {
	const longestSent = 12<<20 - 4<<10
	cars := startSidecars(t, "go python")
	var nodes []*node
	for i, car := range cars {
		n := startNode(t, car.id, nodeSettings{Address: car.api, FirstRun: true})
		n.report(call{Do: "propose", Zeros: longestSent}, call{Do: "decide", Slot: 1, Zeros: longestSent},
			call{Do: "decide", Slot: 2, Zeros: longestSent + 1, Internal: true}, call{Do: "decide", Slot: 3, Zeros: 17<<20 + i, Internal: true})
		nodes = append(nodes, n)
	}
	for _, n := range nodes {
		if stats := n.expect(call{Do: "wait", Slot: 2}, "").Stats; stats.Dropped != 0 {
			t.Errorf("the counts are %+v", stats)
		}
	}
	cars[0].untilViolation(spec.Agreement, 3, "[[go] [python]]")
}

func TestClientsWaitAndClose(t *testing.T) {
	inEachLanguage(t, func(t *testing.T, language string) {
		cars := startSidecars(t, "a b")
		a, b := startNode(t, language, nodeSettings{Address: cars[0].api, FirstRun: true}), startNode(t, language, nodeSettings{Address: cars[1].api, FirstRun: true})

		t.Log("a decision that is ahead of its proposal at another node is waited for, and not given up")
		a.report(decision(1, "x"))
		cars[0].until("a doubt", func(s spec.Status) bool { return len(s.Coverage.Members) == 2 && s.Compared.Slots == 1 })
		a.expect(call{Do: "wait", Slot: 1, Timeout: 50 * time.Millisecond}, "timeout")
		b.report(proposal("x"), decision(1, "x"))
		a.expect(call{Do: "wait", Slot: 1}, "")

		cars[1].end(syscall.SIGKILL)
		a.report(proposal("y"), decision(2, "y"))
		if members := a.expect(call{Do: "wait", Slot: 2, Members: 1}, "").Members; fmt.Sprint(members) != "[a]" {
			t.Errorf("the members are %v", members)
		}
		mustHold(t, a.expect(call{Do: "wait", Slot: 2, Members: 3}, "other").Message, "the roster has 2")
		b.expect(call{Do: "wait", Slot: 1, Timeout: 50 * time.Millisecond}, "timeout")

		t.Log("closing delivers what it can, and is not held up by a sidecar that is frozen")
		a.report(decision(3, "y"))
		a.expect(call{Do: "close"}, "")
		if stats := a.report(proposal("z")); stats.Sent != 4 || stats.Dropped != 1 {
			t.Errorf("the counts are %+v", stats)
		}
		a.expect(call{Do: "close"}, "")
		cars[1].start()
		cars[1].signal(syscall.SIGSTOP)
		eventually(t, "b to be frozen", func() bool {
			b.report(proposal("z"))
			return b.ask(call{Do: "flush", Timeout: 100 * time.Millisecond}).Failure == "timeout"
		})
		mustHold(t, b.expect(call{Do: "close", Timeout: 50 * time.Millisecond}, "timeout").Message, "facts wait for the sidecar")
		mustHold(t, b.expect(call{Do: "flush"}, "other").Message, "closed")
	})
}

func TestClientsUseTLSTokensAndSockets(t *testing.T) {
	const token = "0123456789abcdefghij"
	authority, folder := testcert.New(t), t.TempDir()
	certificate, key := authority.Files("a", time.Hour)
	tokenFile, socket := filepath.Join(folder, "token"), "unix:"+filepath.Join(folder, "s")
	check(t, os.WriteFile(tokenFile, []byte(token+"\n"), 0o600))
	secure, local := newSidecars(t, "a")[0], newSidecars(t, "a")[0]
	https := "https://" + secure.api
	secure.arguments = append(secure.arguments, "--api", https, "--api-token-file", tokenFile, "--tls-cert", certificate, "--tls-key", key, "--tls-ca", authority.File)
	local.arguments = append(local.arguments, "--api", socket, "--insecure")
	secure.launch()
	local.launch()
	strangers := testcert.New(t)
	strangerCertificate, strangerKey := strangers.Files("a", time.Hour)
	inEachLanguage(t, func(t *testing.T, language string) {
		for _, settings := range []nodeSettings{
			{Address: socket}, {Address: https, CA: authority.File, Token: token + "\n"}, {Address: secure.api, CA: authority.File, Cert: certificate, Key: key},
		} {
			n := startNode(t, language, settings)
			n.deliver(proposal("x"))
			if stats := n.deliver(decision(1, "x")); stats.Sent != 2 || n.status(nil).ID != "a" {
				t.Errorf("with %+v the counts are %+v", settings, stats)
			}
		}
		for cause, settings := range map[string]nodeSettings{
			"needs its token": {Address: https, CA: authority.File, Token: "not" + token},
			"certificate":     {Address: https, CA: strangers.File, Cert: strangerCertificate, Key: strangerKey, Token: token},
			secure.api:        {Address: secure.api, Token: token},
		} {
			n := startNode(t, language, settings)
			n.report(proposal("x"))
			if n.untilLogged(cause); n.report().Queued != 1 {
				t.Errorf("with %+v the fact must stay in the queue", settings)
			}
		}
	})
}

func TestThePythonClientsOwnTests(t *testing.T) {
	run := exec.CommandContext(t.Context(), "python3", "-B", "-m", "unittest", "test_assent_client")
	run.Dir = "../../client/python"
	if output, err := run.CombinedOutput(); err != nil || bytes.Contains(output, []byte("Ran 0")) {
		t.Errorf("%v\n%s", err, output)
	}
}
