package httpapi_test

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/host/certs"
	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/impl/predicate"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// api is the routes of an agent that is a cluster by itself.
type api struct {
	*testing.T
	agent   *assent.Agent
	handler http.Handler
}

func newAPI(t *testing.T, id string) api {
	agent := must(assent.Start(assent.Config{ID: id, Listen: "127.0.0.1:0", ValidityFrom: new(uint64), Predicates: must(predicate.Parse("all(ok)"))}))
	t.Cleanup(func() { _ = agent.Close() })
	return api{t, agent, httpapi.Routes(agent)}
}

func (a api) do(request *http.Request) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	a.handler.ServeHTTP(answer, request)
	return answer
}

// expect sends a request given as "METHOD PATH", of which it does not state the length.
func (a api) expect(request, body string, code int, text string) {
	a.Helper()
	method, path, _ := strings.Cut(request, " ")
	answer := a.do(httptest.NewRequest(method, path, io.MultiReader(strings.NewReader(body))))
	if answer.Code != code || !strings.Contains(answer.Body.String(), text) {
		a.Errorf("%s %.60q: got %d %.300s, want %d with %s", request, body, answer.Code, answer.Body, code, text)
	}
}

const (
	post     = "POST /v1/events"
	decision = `{"op":"decide","slot":1,"value":"x","internal":true}` + "\n"
)

func TestLifeOfAViolation(t *testing.T) {
	a := newAPI(t, "a")
	a.expect("GET /healthz", "", 200, "ok")
	a.expect("GET /v1/wait?slot=1&timeout=1ms", "", 504, "not certified yet")
	a.expect(post, "", 204, "")
	a.expect(post, decision, 204, "")
	a.expect("GET /v1/wait?slot=0x1&timeout=1m", "", 200, `{"slot":1,"members":["a"]}`)
	a.expect("GET /v1/status", "", 200, `"inconclusive","certified_through":1,"violations":[],"reasons":["no variables were observed`)
	a.expect(post, `{"op":"observe","slot":0,"vars":{"ok":true}}`, 204, "")
	for deadline := time.Now().Add(time.Minute); len(a.agent.Status().Reasons) > 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	a.expect("GET /v1/status", "", 200, `{"verdict":"certified","certified_through":1,"violations":[],"reasons":[],`+
		`"compared":{"slots":1,"by_all":1,"by_some":0,"alone":0,"expired":0},"checked":["validity","irrevocability","predicate"],"not_checked":[],"members":["a"],`)
	a.expect("POST /v1/acknowledge?through=all", "", 409, "nothing to acknowledge")
	a.expect(post, `[{"node":"a","op":"decide","slot":2,"value":"invented"}]`, 204, "")
	a.expect("GET /v1/wait?slot=5&timeout=1m", "", 409, "violation of validity at slot 2")
	a.expect("GET /metrics", "", 200, `assent_first_violation_slot{kind="validity"} 2`)
	a.expect("GET /", "", 200, "VIOLATION of validity at slot 2")
	a.expect("GET /healthz", "", 200, "ok")
	a.expect("POST /v1/acknowledge?through=1", "", 409, "the first trouble is at slot 2")
	a.expect("POST /v1/acknowledge?through=9", "", 200, `"acknowledged":[{"from":2,"through":2}]`)
	a.expect(post, `{"op":"observe","slot":3,"vars":{"ok":false}}`, 204, "")
	a.expect("GET /v1/wait?slot=5&timeout=1m", "", 409, "violation of predicate at slot 3")
	a.expect("PUT /v1/peers", `{"b":"127.0.0.1:0"}`, 204, "")
	a.expect("GET /metrics", "", 200, `assent_member_present{member="b"} 0`)
	_ = a.agent.Close()
	a.expect("GET /healthz", "", 503, "not running")
	a.expect(post, decision, 503, "not running")
}

func TestResumeEndsAWaitForASlotThatWasPassedOver(t *testing.T) {
	a := newAPI(t, "a")
	a.expect(post, decision+`{"op":"decide","slot":501,"value":"y","internal":true}`, 204, "")
	a.expect("GET /v1/wait?slot=501&timeout=1m", "", 200, `"slot":501`)
	a.expect("GET /v1/wait?slot=300&timeout=50ms", "", 504, "not certified yet")
	a.expect(post, `{"op":"resume"}`, 400, `\"slot\" is missing`)
	a.expect(post, `{"node":"a","op":"resume","slot":500}`, 204, "")
	a.expect("GET /v1/wait?slot=300&timeout=1m", "", 200, `"slot":300`)
}

func packed(text string) string {
	var buffer bytes.Buffer
	packer := must(gzip.NewWriterLevel(&buffer, gzip.BestSpeed))
	must(packer.Write([]byte(text)))
	_ = packer.Close()
	return buffer.String()
}

// filled is a text with blank lines after it, up to a size.
func filled(text string, size int) string {
	return (text + strings.Repeat(strings.Repeat(" ", 1<<20)+"\n", size>>20))[:size]
}

func TestGzipBodyMayBePaddedAndUnpackToTheLimit(t *testing.T) {
	a := newAPI(t, "a")
	a.expect(post, packed(decision)+strings.Repeat("\x00", 512), 204, "")
	a.expect(post, packed(filled(decision, httpapi.MaxBody)), 204, "")
	if taken := a.agent.Status().Counters.Decisions; taken != 2 {
		t.Errorf("%d decisions were taken", taken)
	}
}

func TestRefusedRequestTakesNothing(t *testing.T) {
	a := newAPI(t, "a")
	large := fmt.Sprintf(`{"op":"propose","value":"%s"}`+"\n", strings.Repeat("x", 9<<20))
	a.expect(post, decision+`{"op":"commit"}`, 400, `"line":2`)
	a.expect(post, decision+`{"op":"decide","slot":2,"prev":2,"value":""}`, 400, `line 2: \"prev\"`)
	a.expect(post, decision+`{"node":"b","op":"lost"}`, 400, `from node \"b\"`)
	a.expect(post, decision+`{"op":"deci`, 400, "cut short")
	a.expect(post, decision+strings.Repeat(" ", 17<<20)+"{}", 413, "16 MiB")
	a.expect(post, decision+strings.Repeat(strings.Repeat(" ", 1<<20)+"\n", 32), 413, "32 MiB")
	a.expect(post, packed(decision+strings.Repeat(large, 4)), 413, "32 MiB")
	a.expect(post, packed(filled(decision, httpapi.MaxBody+1)), 413, "32 MiB")
	a.expect(post, packed(filled("["+decision+"]", httpapi.MaxBody+1)), 413, "32 MiB")
	a.expect(post, strings.Repeat(packed(strings.Replace(large, `"value"`, `"value":"","other"`, 1)), 4), 413, "32 MiB")
	a.expect(post, packed(decision)+"more", 400, "neither gzip nor zeros")
	a.expect(post, decision+strings.Repeat(`{"op":"observe","slot":1,"vars":{}}`+"\n", 1<<14+1), 413, "16384 observations")
	declared := httptest.NewRequest(http.MethodPost, "/v1/events", strings.NewReader(decision))
	declared.ContentLength = httpapi.MaxBody + 1
	foreign := httptest.NewRequest(http.MethodPost, "/v1/events", strings.NewReader(decision))
	foreign.Header.Set("Sec-Fetch-Site", "cross-site")
	if codes := [2]int{a.do(declared).Code, a.do(foreign).Code}; codes != [2]int{413, 403} {
		t.Errorf("got %v", codes)
	}
	if counters := a.agent.Status().Counters; counters.Decisions+counters.Proposals+counters.Observations > 0 {
		t.Errorf("something was taken: %+v", counters)
	}
	for _, query := range []string{"", "slot=-1", "slot=1&timeout=5", "slot=1&timeout=6m", "slot=1&members=x", "slot=1&members=2"} {
		a.expect("GET /v1/wait?"+query, "", 400, `"error"`)
	}
	a.expect("POST /v1/acknowledge", "", 400, "through")
	a.expect("PUT /v1/peers", `["b"]`, 400, "JSON object")
	a.expect("PUT /v1/peers", `{"b":"nowhere"}`, 400, "not host:port")
	a.expect("GET /v1/events", "", 405, "")
	a.expect("GET /v2/status", "", 404, "")
}

// stalledBody tells when it is first read, and then waits for its pipe.
type stalledBody struct {
	io.Reader
	reading func()
}

func (b stalledBody) Read(buffer []byte) (int, error) {
	b.reading()
	return b.Reader.Read(buffer)
}

func TestFullQueueIsRefusedAtOnce(t *testing.T) {
	a := newAPI(t, "a")
	var reading, done sync.WaitGroup
	source, sink := io.Pipe()
	for range httpapi.MaxPosting {
		reading.Add(1)
		done.Go(func() {
			a.do(httptest.NewRequest(http.MethodPost, "/v1/events", stalledBody{source, sync.OnceFunc(reading.Done)}))
		})
	}
	reading.Wait()
	a.expect(post, decision, 429, "the limit")
	a.expect("GET /v1/status", "", 200, "inconclusive")
	_ = sink.Close()
	done.Wait()
	a.expect(post, decision, 204, "")
}

func TestNamesStayText(t *testing.T) {
	a := newAPI(t, "<script>\"\n\xff")
	a.expect("GET /metrics", "", 200, `assent_member_present{member="<script>\"\n`+"\ufffd"+`"} 1`)
	if page := a.do(httptest.NewRequest(http.MethodGet, "/", http.NoBody)).Body.String(); strings.Contains(page, "<script") || !strings.Contains(page, "&lt;script&gt;") {
		t.Error(page)
	}
}

// serve returns the access by which a client finds the server.
func (a api) serve(access httpapi.Access) httpapi.Access {
	server := must(httpapi.Listen(access))
	ctx, stop := context.WithCancel(a.Context())
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(ctx, a.handler, slog.New(slog.DiscardHandler)) })
	a.Cleanup(func() { stop(); serving.Wait() })
	access.Address.Place = server.Addr().String()
	return httpapi.Access{Address: access.Address}
}

func TestWhoIsLetIn(t *testing.T) {
	a, authority := newAPI(t, "a"), testcert.New(t)
	const token = "0123456789abcdef"
	secure := must(httpapi.ParseAddress("https://127.0.0.1:0"))
	byCertificate := a.serve(httpapi.Access{Address: secure, TLS: authority.Config("a")})
	byEither := a.serve(httpapi.Access{Address: secure, TLS: authority.Config("a"), Token: token})
	byToken := a.serve(httpapi.Access{Address: must(httpapi.ParseAddress("127.0.0.1:0")), Token: token})
	anonymous := certs.ForAPI(&tls.Config{RootCAs: must(certs.LoadAuthority(authority.File))}, "")
	stranger := testcert.New(t).Config("operator")
	stranger.RootCAs = anonymous.RootCAs
	for i, c := range []struct {
		server      httpapi.Access
		tls         *tls.Config
		token, want string
	}{
		{byCertificate, certs.ForAPI(authority.Config("operator"), "a"), "", ""},
		{byCertificate, certs.ForAPI(authority.Config("operator"), "b"), "", `not for "b"`},
		{byCertificate, anonymous, token, "needs a client certificate"},
		{byCertificate, certs.ForAPI(stranger, ""), "", "cannot ask"},
		{byEither, certs.ForAPI(authority.Config("operator"), ""), "", ""},
		{byEither, anonymous, token, ""},
		{byEither, anonymous, token + "0", "needs its token"},
		{byToken, nil, token, ""},
		{byToken, nil, "", "needs its token"},
	} {
		c.server.TLS, c.server.Token = c.tls, c.token
		if status, err := c.server.Status(t.Context(), ""); c.want == "" && status.ID != "a" || c.want != "" && !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("case %d: got %v, want %q", i, err, c.want)
		}
	}
	if _, err := httpapi.Listen(httpapi.Access{Address: must(httpapi.ParseAddress(":0")), Token: token}); err == nil || !strings.Contains(err.Error(), "needs TLS") {
		t.Errorf("an API beyond loopback without TLS gave %v", err)
	}
}

func exchange(conn net.Conn, host string) string {
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	fmt.Fprintf(conn, "GET /v1/status HTTP/1.1\r\nHost: %s\r\nConnection: close\r\n\r\n", host)
	answer, _ := io.ReadAll(conn)
	return string(answer)
}

func TestPlainAPIAnswersOnlyToLoopbackAndBoundsItsConnections(t *testing.T) {
	server := newAPI(t, "a").serve(httpapi.Access{Address: must(httpapi.ParseAddress("127.0.0.1:0"))})
	dial := func() net.Conn {
		conn := must(net.Dial("tcp", server.Address.Place))
		t.Cleanup(func() { _ = conn.Close() })
		return conn
	}
	if answer := exchange(dial(), "rebound.test"); !strings.Contains(answer, "403 Forbidden") {
		t.Error(answer)
	}
	first := dial()
	for range httpapi.MaxConnections {
		dial()
	}
	if answer := exchange(dial(), "localhost"); !strings.Contains(answer, "429 Too Many") || !strings.Contains(exchange(first, "[::1]:1"), "200 OK") {
		t.Error(answer)
	}
}

func TestUnixSocketReplacesAStaleOneAndNothingElse(t *testing.T) {
	dir := must(os.MkdirTemp("", "api"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	socket, file := filepath.Join(dir, "socket"), filepath.Join(dir, "file")
	stale := must(net.ListenUnix("unix", &net.UnixAddr{Name: socket}))
	stale.SetUnlinkOnClose(false)
	if err := cmp.Or(stale.Close(), os.WriteFile(file, nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	server := newAPI(t, "a").serve(httpapi.Access{Address: must(httpapi.ParseAddress("unix:" + socket))})
	for _, taken := range []string{socket, file} {
		if _, err := httpapi.Listen(httpapi.Access{Address: must(httpapi.ParseAddress(taken))}); err == nil {
			t.Errorf("%s was taken over", taken)
		}
	}
	if status, err := server.Status(t.Context(), ""); err != nil || status.ID != "a" {
		t.Error(err)
	}
}
