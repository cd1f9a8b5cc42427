package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// mockSidecar takes whatever does not name the log "refused", and notes each request as a line.
type mockSidecar struct {
	address string

	mutex    sync.Mutex
	busy     bool
	requests []string
	refusals int
}

func startMockSidecar(t *testing.T) *mockSidecar {
	m, mux := &mockSidecar{}, http.NewServeMux()
	for pattern, answer := range map[string]string{
		"POST /v1/events": "", "POST /v1/logs": "", "PUT /v1/logs/{name}": "", "DELETE /v1/logs/{name}": "",
		"GET /v1/logs/{name}/status": `{"verdict":"certified"}`, "GET /v1/logs/{name}/wait": `{"members":["a"]}`,
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, request *http.Request) {
			body, _ := io.ReadAll(request.Body)
			line := strings.Join(strings.Fields(fmt.Sprintf("%s %s %s", pattern, request.PathValue("name"), body)), " ")
			m.mutex.Lock()
			defer m.mutex.Unlock()
			switch {
			case m.busy:
				w.WriteHeader(http.StatusTooManyRequests)
			case strings.Contains(line, "refused"):
				m.refusals++
				http.Error(w, `{"error":"no such log here"}`, http.StatusBadRequest)
			case answer == "":
				m.requests = append(m.requests, line)
				w.WriteHeader(http.StatusNoContent)
			default:
				m.requests = append(m.requests, line)
				fmt.Fprint(w, answer)
			}
		})
	}
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	m.address = server.URL
	return m
}

func (m *mockSidecar) setBusy(busy bool) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.busy = busy
}

func (m *mockSidecar) seen() (requests []string, refusals int) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return slices.Clone(m.requests), m.refusals
}

func TestClientsNameTheirLogsAndBeginEachWithALoss(t *testing.T) {
	inEachLanguage(t, func(t *testing.T, language string) {
		m := startMockSidecar(t)
		n := startNode(t, language, nodeSettings{Address: m.address})
		n.deliver(call{Do: "lead", Slot: 1}.in("x"))
		n.deliver(call{Do: "lead", Slot: 2}.in("x"))
		n.deliver(call{Do: "lead", Slot: 3}.in(""))
		n.deliver(call{Do: "decide", Slot: 4, Tag: 5})
		n.deliver(call{Do: "lost"}.in("x"))
		n.report(call{Do: "lead", Slot: 6}.in("x"))
		n.expect(call{Do: "members", Names: []string{"a", "b"}}.in("x"), "")
		want := []string{
			`POST /v1/logs {"op":"lost","log":"x"} {"op":"lead","log":"x","term":1}`,
			`POST /v1/logs {"op":"lead","log":"x","term":2}`,
			`POST /v1/events {"op":"lost"} {"op":"lead","term":3}`,
			`POST /v1/logs {"op":"decide","slot":4,"tag":5,"value_b64":""}`,
			`POST /v1/logs {"op":"lost","log":"x"}`,
			`POST /v1/logs {"op":"lead","log":"x","term":6}`,
			`PUT /v1/logs/{name} x {"members":["a","b"]}`,
		}
		for _, name := range []string{"..", ".", "a/../b", "é ?#%2F+", "status"} {
			for _, do := range []string{"status", "wait", "retire"} {
				n.expect(call{Do: do}.in(name), "")
			}
			want = append(want, "GET /v1/logs/{name}/status "+name, "GET /v1/logs/{name}/wait "+name, "DELETE /v1/logs/{name} "+name)
		}
		mustHold(t, n.expect(call{Do: "retire"}, "other").Message, "the default log")
		mustHold(t, n.expect(call{Do: "retire"}.in("refused"), "other").Message, "no such log here")
		if requests, _ := m.seen(); !slices.Equal(want, requests) {
			t.Error(cmp.Diff(want, requests))
		}
	})
}

// The sidecar refuses the fact, and then the loss too. A client that kept that loss in every batch would send one fact at a time.
func TestClientsLetARefusedLogHoldUpNoOther(t *testing.T) {
	inEachLanguage(t, func(t *testing.T, language string) {
		m := startMockSidecar(t)
		n := startNode(t, language, nodeSettings{Address: m.address, FirstRun: true})
		m.setBusy(true)
		n.report(proposal("x").in("refused"))
		n.report(slices.Repeat([]call{proposal("x").in("good")}, 1000)...)
		m.setBusy(false)
		stats := n.deliver()
		requests, refusals := m.seen()
		if stats.Sent != 1000 || stats.Dropped != 1 || len(requests)+refusals > 40 || strings.Contains(fmt.Sprint(requests), "lost") {
			t.Errorf("%d requests were taken and %d refused, and the counts are %+v", len(requests), refusals, stats)
		}
	})
}

func TestClientsOfBothLanguagesShareManyLogs(t *testing.T) {
	cars := startSidecars(t, "go python")
	var nodes []*node
	for _, car := range cars {
		nodes = append(nodes, startNode(t, car.id, nodeSettings{Address: car.api, FirstRun: true}))
	}
	names := []string{"", "..", "a/b", "é ?#%2F", "status"}
	nodes[1].expect(call{Do: "members", Names: []string{"python"}}.in("own"), "")
	cars[1].end(syscall.SIGKILL)
	for _, name := range names {
		nodes[1].report(proposal(name).in(name))
		for _, n := range nodes {
			n.report(call{Do: "decide", Slot: 1, Value: []byte(name), Tag: 7}.in(name))
		}
	}
	for i, n := range nodes {
		n.report(call{Do: "decide", Slot: 1, Internal: true, Tag: uint64(i + 1)}.in("diverged"))
	}
	nodes[1].report(call{Do: "lost"}.in("own"), decision(1, "its proposal was lost").in("own"))
	nodes[1].untilRetried()
	cars[1].start()
	for _, n := range nodes {
		for _, name := range names {
			n.expect(call{Do: "wait", Slot: 1}.in(name), "")
		}
		n.expect(call{Do: "wait", Slot: 1}.in("diverged"), "violation")
		n.expect(call{Do: "retire"}.in("diverged"), "violation")
		if found := n.status(nil).Violations; len(found) != 1 || found[0].Log != "diverged" || len(n.status(new("a/b")).Violations) > 0 {
			t.Errorf("the violations are %+v", found)
		}
	}
	nodes[1].expect(call{Do: "wait", Slot: 1}.in("own"), "inconclusive")
	for _, n := range nodes {
		n.expect(call{Do: "members"}.in("a/b"), "")
		n.expect(call{Do: "retire"}.in(".."), "")
	}
}
