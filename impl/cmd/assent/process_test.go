package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/spec"
)

const patience = 90 * time.Second

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

var givenOut sync.Map

// freeAddress is below the range from which the system picks ports, so it stays
// free while its process is down.
func freeAddress() string {
	for {
		address := fmt.Sprint("127.0.0.1:", 10000+rand.IntN(22000))
		if _, taken := givenOut.LoadOrStore(address, true); !taken {
			if listener, err := net.Listen("tcp", address); err == nil && listener.Close() == nil {
				return address
			}
		}
	}
}

type lockedBuffer struct {
	mutex  sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.buffer.Write(data)
}

func (b *lockedBuffer) String() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.buffer.String()
}

// process is a program that can be stopped and started again. It ends with the test.
type process struct {
	t           testing.TB
	arguments   []string
	environment []string
	output      lockedBuffer
	running     *exec.Cmd
}

func newProcess(t testing.TB, arguments ...string) *process {
	p := &process{t: t, arguments: arguments}
	t.Cleanup(func() {
		p.end(syscall.SIGKILL)
		if output := p.output.String(); t.Failed() {
			t.Logf("%s:\n%s", strings.Join(p.arguments, " "), output[max(0, len(output)-3000):])
		} else if strings.Contains(output, "DATA RACE") {
			t.Error(output)
		}
	})
	return p
}

func (p *process) launch() {
	p.running = exec.Command(p.arguments[0], p.arguments[1:]...)
	p.running.Env = append(append(os.Environ(), "GORACE=atexit_sleep_ms=0"), p.environment...)
	p.running.Stdout, p.running.Stderr = &p.output, &p.output
	if err := p.running.Start(); err != nil {
		p.running = nil
		p.t.Fatal(err)
	}
}

func (p *process) signal(signal syscall.Signal) { check(p.t, p.running.Process.Signal(signal)) }

// end returns the exit code. Signal 0 just waits.
func (p *process) end(signal syscall.Signal) int {
	if p.running == nil {
		return -1
	}
	defer func() { p.running = nil }()
	_ = p.running.Process.Signal(signal)
	_ = p.running.Wait()
	return p.running.ProcessState.ExitCode()
}

// sidecarProcess is "assent agent".
type sidecarProcess struct {
	*process
	id, address, api, dir string
}

// newSidecars starts none of them.
func newSidecars(t testing.TB, ids string, flags ...string) (cars []*sidecarProcess) {
	var roster []string
	for _, id := range strings.Fields(ids) {
		car := &sidecarProcess{id: id, address: freeAddress(), api: freeAddress(), dir: filepath.Join(t.TempDir(), "data")}
		car.process = newProcess(t, "assent", "agent", "--id", id, "--listen", car.address, "--api", car.api, "--data-dir", car.dir)
		car.arguments = append(car.arguments, flags...)
		cars, roster = append(cars, car), append(roster, id+"="+car.address)
	}
	for _, car := range cars {
		car.environment = []string{"ASSENT_PEERS=" + strings.Join(roster, ",")}
	}
	return cars
}

func startSidecars(t testing.TB, ids string, flags ...string) []*sidecarProcess {
	cars := newSidecars(t, ids, append(flags, "--insecure", "--validity-from", "0")...)
	for _, car := range cars {
		car.start()
	}
	return cars
}

func (s *sidecarProcess) start() {
	s.t.Helper()
	s.launch()
	eventually(s.t, s.id+" to start", func() bool {
		code, _ := s.request(s.t.Context(), http.MethodGet, "/healthz", "")
		return code == http.StatusOK
	})
}

// request gives code 0 if there was no answer.
func (s *sidecarProcess) request(ctx context.Context, method, path, body string) (code int, answer string) {
	request, err := http.NewRequestWithContext(ctx, method, "http://"+s.api+path, strings.NewReader(body))
	if err != nil {
		return 0, err.Error()
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

func (s *sidecarProcess) post(events ...string) {
	s.t.Helper()
	if code, answer := s.request(s.t.Context(), http.MethodPost, "/v1/events", strings.Join(events, "")); code != http.StatusNoContent {
		s.t.Fatalf("%s answered %d: %s", s.id, code, answer)
	}
}

func (s *sidecarProcess) access() httpapi.Access {
	return httpapi.Access{Address: httpapi.Address{Network: "tcp", Place: s.api}}
}

func (s *sidecarProcess) until(what string, holds func(spec.Status) bool) (status spec.Status) {
	s.t.Helper()
	reached := false
	defer func() {
		if !reached {
			s.t.Logf("%s says %+v", s.id, status)
		}
	}()
	eventually(s.t, what+" at "+s.id, func() bool {
		var err error
		status, err = s.access().Status(s.t.Context(), "")
		return err == nil && holds(status)
	})
	reached = true
	return status
}

func (s *sidecarProcess) untilCertified(slot uint64) {
	s.t.Helper()
	if status := s.until(fmt.Sprint("slot ", slot), func(status spec.Status) bool {
		return status.Verdict == spec.Violated || status.Verdict == spec.Certified && status.CertifiedThrough != nil && *status.CertifiedThrough >= slot
	}); status.Verdict == spec.Violated {
		s.t.Fatalf("false alarm at %s: %+v", s.id, status.Violations)
	}
}

func (s *sidecarProcess) untilViolation(kind spec.Kind, slot uint64, groups string) {
	s.t.Helper()
	s.until(fmt.Sprint(kind, " at ", slot, " among ", groups), func(status spec.Status) bool {
		first := append(status.Violations, spec.Violation{})[0]
		return first.Kind == kind && first.Slot == slot && fmt.Sprint(first.Groups) == groups
	})
}

func propose(value string) string { return fmt.Sprintf(`{"op":"propose","value":%q}`+"\n", value) }

func decide(slot uint64, value string) string {
	return fmt.Sprintf(`{"op":"decide","slot":%d,"value":%q}`+"\n", slot, value)
}

// command runs assent to its end, and demands an exit code.
func command(t testing.TB, code int, arguments ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if got := run(arguments, strings.NewReader(""), &stdout, &stderr); got != code {
		t.Fatalf("assent %s: exit code %d, want %d\n%s%s", strings.Join(arguments, " "), got, code, &stdout, &stderr)
	}
	if code == exitError {
		return stderr.String()
	}
	return stdout.String()
}

func mustHold(t testing.TB, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is not in:\n%s", phrase, text)
		}
	}
}
