package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
	"github.com/assent-go/assent/spec"
)

func TestSidecarsFromStartToAcknowledgement(t *testing.T) {
	t.Parallel()
	cars := startSidecars(t, "a b c", "--log-format", "json")
	a, c := cars[0], cars[2]
	mustHold(t, command(t, exitInconclusive, "status", "--api", a.api), "INCONCLUSIVE")
	a.post(propose("x"), propose("y"))
	for _, car := range cars {
		car.post(decide(1, "x"))
	}
	c.untilCertified(1)
	mustHold(t, command(t, exitCertified, "status", "--api", c.api), "CERTIFIED through slot 1", "3 of 3 (a, b, c)", "checked from slot 0")
	mustHold(t, command(t, exitError, "agent", "--id", "c", "--insecure", "--listen", "127.0.0.1:0", "--api", "127.0.0.1:0", "--data-dir", c.dir), "in use by another agent")

	c.end(syscall.SIGKILL)
	c.start()
	c.post(decide(1, "y"))
	a.untilViolation(spec.Irrevocability, 1, "[[c]]")
	page := filepath.Join(t.TempDir(), "status.html")
	mustHold(t, command(t, exitViolation, "status", "--api", a.api, "--json", "--html", page), `"verdict":"violation"`, `"tree":[`, `"coverage":{`)
	html, err := os.ReadFile(page)
	check(t, err)
	mustHold(t, string(html), "VIOLATION of irrevocability at slot 1")

	mustHold(t, command(t, exitError, "acknowledge", "--api", a.api, "--through", "0"), "the first trouble is at slot 1")
	mustHold(t, command(t, exitCertified, "acknowledge", "--api", a.api, "--through", "all"), "No longer checked: slot 1.")
	c.until("the alarm to clear", func(status spec.Status) bool { return status.Verdict == spec.Certified })
	if code := a.end(syscall.SIGTERM); code != 0 {
		t.Errorf("exit code %d after SIGTERM", code)
	}
	for line := range strings.Lines(a.output.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("a line of the log is not JSON: %s", line)
		}
	}
	mustHold(t, a.output.String(), `"msg":"violation","agent":"a","kind":"irrevocability","slot":1`, `"msg":"stopped"`)
	mustHold(t, command(t, exitError, "status", "--api", a.api), "cannot ask the agent")
}

func TestSidecarsAreInconclusiveUntilEnoughIsCompared(t *testing.T) {
	t.Parallel()
	cars := startSidecars(t, "a b", "--require-compared", "75")
	cars[0].post(propose("x"), decide(1, "x"), decide(2, "x"), decide(3, "x"), decide(4, "x"))
	cars[1].post(decide(1, "x"), decide(4, "x"))
	cars[1].until("the shortfall", func(status spec.Status) bool {
		return status.Verdict == spec.Inconclusive && strings.Contains(fmt.Sprint(status.Reasons), "2 of 4 slots were compared")
	})
	cars[1].post(decide(2, "x"))
	cars[1].untilCertified(4)
}

// If a proposal that was answered with 204 is lost, its value is a violation or a doubt.
func TestNothingAcknowledgedIsLostToAKill(t *testing.T) {
	t.Parallel()
	car := startSidecars(t, "a")[0]
	var decisions []string
	for turn := range 6 {
		victim := car.running.Process
		time.AfterFunc(time.Duration(20+7*turn)*time.Millisecond, func() { _ = victim.Kill() })
		for {
			value := fmt.Sprint(turn, "/", len(decisions))
			if code, _ := car.request(t.Context(), http.MethodPost, "/v1/events", propose(value)); code != http.StatusNoContent {
				break
			}
			decisions = append(decisions, decide(uint64(len(decisions)), value))
		}
		car.end(0)
		car.start()
	}
	car.post(append(decisions, propose("last"), decide(uint64(len(decisions)), "last"))...)
	car.untilCertified(uint64(len(decisions)))
}

func TestFullDiskIsReportedAndRaisesNoAlarm(t *testing.T) {
	t.Parallel()
	car := newSidecars(t, "a", "--insecure", "--validity-from", "0")[0]
	unlimited := car.arguments
	car.arguments = append([]string{"sh", "-c", `ulimit -f 16 && exec "$@"`, "sh"}, unlimited...)
	car.start()
	car.post(propose("x"), decide(1, "x"))
	code, answer := car.request(t.Context(), http.MethodPost, "/v1/events", strings.Repeat(propose("refused"), 2000)+decide(2, "z"))
	if code != http.StatusInsufficientStorage {
		t.Fatalf("got %d: %s", code, answer)
	}
	status := car.until("a status", func(spec.Status) bool { return true })
	if status.Counters.Decisions != 1 {
		t.Errorf("part of the body was taken: %+v", status.Counters)
	}
	mustHold(t, answer+car.output.String(), "cannot write the journal", "count as lost")

	// The node goes on without its agent, and the agent is then killed.
	car.end(syscall.SIGKILL)
	car.arguments = unlimited
	car.start()
	car.post(decide(2, "refused"))
	status = car.until("a doubt", func(status spec.Status) bool {
		return len(status.Violations) > 0 || strings.Contains(fmt.Sprint(status.Reasons), "slot 2")
	})
	if status.Verdict != spec.Inconclusive || len(status.Problems) > 0 {
		t.Errorf("got %+v", status)
	}
}

func TestOneFileOfSettingsServesAgentAndClientOverTLS(t *testing.T) {
	t.Parallel()
	authority, dir := testcert.New(t), t.TempDir()
	addresses := map[string]string{"01": freeAddress(), "no": freeAddress()}
	write := func(id, peers string) string {
		certificate, key := authority.Files(id, time.Hour)
		file := filepath.Join(dir, id+".yaml")
		check(t, os.WriteFile(file, fmt.Appendf(nil, "id: %s\nlisten: %s\napi: https://%s\ndata_dir: %s\ntls-cert: %s\ntls-key: %s\ntls-ca: %s\ncluster: file\npeers:\n%s",
			id, addresses[id], addresses[id+" api"], filepath.Join(dir, id), certificate, key, authority.File, peers), 0o600))
		return file
	}
	both := fmt.Sprintf("  01: %s\n  no: %s\n", addresses["01"], addresses["no"])
	addresses["01 api"], addresses["no api"] = freeAddress(), freeAddress()
	file := write("01", "")
	first, second := newProcess(t, "assent", "agent", "--config", file), newProcess(t, "assent", "agent", "--config", write("no", both), "--cluster", "chosen")
	first.environment, second.environment = []string{"ASSENT_CLUSTER=chosen"}, []string{"ASSENT_CLUSTER=overridden"}
	says := func(phrase string) {
		eventually(t, phrase, func() bool {
			var output strings.Builder
			return run([]string{"status", "--config", file}, nil, &output, &output) == exitInconclusive && strings.Contains(output.String(), phrase)
		})
	}
	first.launch()
	second.launch()
	says(`the roster is ["01"] here and ["01" "no"] there`)
	write("01", both)
	first.signal(syscall.SIGHUP)
	says("2 of 2 (01, no)")
	mustHold(t, command(t, exitError, "status", "--api", "https://"+addresses["01 api"], "--tls-ca", authority.File), "needs a client certificate")
}
