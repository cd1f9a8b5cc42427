package watch

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/assent-go/assent/spec"
)

// hookStage is a monitor, a feed and a webhook's far end, on a fake clock.
type hookStage struct {
	*testing.T
	webhook *Webhook
	feed    *feed
	stop    func()
	log     bytes.Buffer

	mutex  sync.Mutex
	result spec.Result
	// code is the answer to a post. With 0 there is none.
	code     int
	attempts int
	heard    []string
}

func onHookStage(t *testing.T, story func(*hookStage)) {
	synctest.Test(t, func(t *testing.T) {
		s := &hookStage{T: t, code: http.StatusOK, result: spec.Result{Verdict: spec.Inconclusive}}
		s.webhook, _ = NewWebhook("https://user:secret@hooks.test/secret?secret")
		s.webhook.transport = s
		s.feed = newFeed(s.webhook, s.status, slog.New(slog.NewTextHandler(&s.log, nil)))
		ctx, cancel := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(func() { s.feed.run(ctx) })
		s.stop = func() { cancel(); running.Wait() }
		story(s)
		if s.stop(); strings.Contains(s.log.String(), "secret") {
			t.Errorf("the URL is in the log:\n%s", &s.log)
		}
	})
}

func (s *hookStage) status() spec.Status {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return spec.Status{Result: s.result}
}

func (s *hookStage) RoundTrip(request *http.Request) (*http.Response, error) {
	var result spec.Result
	if err := json.NewDecoder(request.Body).Decode(&result); err != nil {
		return nil, err
	}
	s.mutex.Lock()
	code := s.code
	if s.attempts++; code == http.StatusOK {
		s.heard = append(s.heard, strings.TrimSuffix(fmt.Sprint(result.Verdict, " ", gistOf(result).slot), " 0"))
	}
	s.mutex.Unlock()
	if code == 0 {
		<-request.Context().Done()
		return nil, context.Cause(request.Context())
	}
	return &http.Response{StatusCode: code, Body: http.NoBody}, nil
}

// is holds a verdict for some seconds, with violations at the slots.
func (s *hookStage) is(verdict spec.Verdict, seconds time.Duration, slots ...uint64) {
	s.mutex.Lock()
	s.result = spec.Result{Verdict: verdict}
	for _, slot := range slots {
		s.result.Violations = append(s.result.Violations, spec.Violation{Kind: spec.Agreement, Slot: slot})
	}
	s.mutex.Unlock()
	time.Sleep(seconds * time.Second)
	synctest.Wait()
}

func (s *hookStage) answers(code int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.code = code
}

// hasHeard checks what was delivered since it was last called.
func (s *hookStage) hasHeard(want string) {
	s.Helper()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if got := strings.Join(s.heard, ", "); got != want {
		s.Errorf("the webhook heard %q, want %q", got, want)
	}
	s.heard = nil
}

func TestWebhookHearsChangesAndNoBlips(t *testing.T) {
	onHookStage(t, func(s *hookStage) {
		s.is(spec.Inconclusive, 14)
		s.is(spec.Certified, 60)
		s.is(spec.Inconclusive, 4)
		s.is(spec.Certified, 60)
		s.hasHeard("certified")
		s.is(spec.Inconclusive, 6)
		s.is(spec.Violated, 1, 7)
		s.is(spec.Violated, 60, 7, 8)
		s.is(spec.Violated, 1, 5, 7, 8)
		s.is(spec.Certified, 6)
		s.hasHeard("inconclusive, violation 7, violation 5, certified")
	})
}

func TestWebhookHearsOfAStartThatNeverEnds(t *testing.T) {
	onHookStage(t, func(s *hookStage) {
		s.is(spec.Inconclusive, 16)
		s.hasHeard("inconclusive")
	})
}

func TestWebhookThatWasDownHearsEveryViolationAndTheLatestVerdict(t *testing.T) {
	for _, code := range []int{0, http.StatusFound, http.StatusInternalServerError} {
		onHookStage(t, func(s *hookStage) {
			s.answers(code)
			s.is(spec.Certified, 10)
			s.is(spec.Violated, 1, 7)
			s.is(spec.Inconclusive, 10)
			s.is(spec.Violated, 1, 9)
			s.is(spec.Inconclusive, 10)
			s.is(spec.Certified, 3600)
			s.answers(http.StatusOK)
			s.is(spec.Certified, 75)
			s.hasHeard("violation 7, violation 9, certified")
			if s.stop(); s.attempts > 80 {
				t.Errorf("%d attempts in an hour", s.attempts)
			}
		})
	}
}

func TestWebhookBacklogIsBounded(t *testing.T) {
	onHookStage(t, func(s *hookStage) {
		s.answers(http.StatusBadGateway)
		for slot := range uint64(100) {
			s.is(spec.Violated, 1, slot+1)
		}
		s.answers(http.StatusOK)
		if s.stop(); len(s.heard) != feedBacklog || s.heard[0] != "violation 1" || s.heard[feedBacklog-1] != "violation 100" {
			t.Error(s.heard)
		}
	})
}

func TestWebhookHearsAViolationThatIsAcknowledgedAtOnce(t *testing.T) {
	onHookStage(t, func(s *hookStage) {
		s.is(spec.Certified, 1)
		s.is(spec.Violated, 0, 7)
		acknowledge := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { s.is(spec.Certified, 6) })
		lookingFirst(s.feed, acknowledge).ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/v1/acknowledge?through=all", http.NoBody))
		s.hasHeard("certified, violation 7, certified")
	})
}

func TestWebhookHearsTheLastViolationOnce(t *testing.T) {
	onHookStage(t, func(s *hookStage) {
		s.is(spec.Violated, 0, 7)
		s.stop()
		if err := s.webhook.Send(s.Context(), s.result); err != nil {
			t.Error(err)
		}
		s.hasHeard("violation 7")
	})
}

func TestWebhookThatHangsHoldsUpNoStop(t *testing.T) {
	onHookStage(t, func(s *hookStage) {
		s.answers(0)
		s.is(spec.Violated, 1, 7)
		began := time.Now()
		if s.stop(); time.Since(began) > feedGrace || !strings.Contains(s.log.String(), "stopping before") {
			t.Error(time.Since(began), s.log.String())
		}
		s.attempts = 0
		if err := s.webhook.Send(s.Context(), s.result); s.attempts != webhookAttempts || !strings.HasSuffix(fmt.Sprint(err), "at https://hooks.test: it did not answer within 10s") {
			t.Error(s.attempts, err)
		}
	})
}

func TestWebhookFollowsNoRedirectAndQuotesNoURL(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if _, password, _ := request.BasicAuth(); password != "secret" || request.URL.Path != "/secret" || request.Header.Get("Content-Type") != "application/json" {
			t.Errorf("got %v", request)
		}
		http.Redirect(w, request, "/secret/moved", http.StatusTemporaryRedirect)
	}))
	defer server.Close()
	webhook, _ := NewWebhook(strings.Replace(server.URL, "//", "//user:secret@", 1) + "/secret")
	for _, want := range []string{"redirects are not followed", "connection refused"} {
		if got := fmt.Sprint(webhook.post(t.Context(), spec.Result{})); !strings.Contains(got, want) || strings.Contains(got, "secret") {
			t.Error(got)
		}
		server.Close()
	}
	for _, address := range []string{"secret", "ftp://hooks.test/secret", "http:///secret", "http://hooks.test/%secret"} {
		if _, err := NewWebhook(address); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gave %v", address, err)
		}
	}
}
