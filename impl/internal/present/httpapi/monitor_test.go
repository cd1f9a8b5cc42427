package httpapi_test

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/internal/host/certs"
	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/impl/internal/present/stocktest"
	"github.com/assent-go/assent/spec"
)

type fixedMonitor spec.Status

func (m fixedMonitor) Status() spec.Status    { return spec.Status(m) }
func (fixedMonitor) Acknowledge(uint64) error { return nil }
func (fixedMonitor) Err() error               { return nil }

func TestMonitorRoutes(t *testing.T) {
	status := stocktest.Damaged()
	status.Evidence.Servers = append(status.Evidence.Servers, spec.Server{Source: status.Members[2]}, spec.Server{MemberID: "1f", Trouble: "it has not started"})
	a := api{T: t, handler: httpapi.MonitorRoutes(fixedMonitor(status), stocktest.Context)}
	a.expect("GET /v1/status", "", 200, `"unit":"revision"`)
	a.expect("GET /", "", 200, "VIOLATION of agreement at revision 5")
	a.expect("GET /healthz", "", 200, "ok")
	a.expect("POST /v1/acknowledge?through=all", "", 200, `"verdict"`)
	a.expect(post, decision, 404, "")
	for _, sample := range []string{
		`assent_violations 1`, `assent_server_read{member="https://e1.test:2379"} 1`, `assent_server_read{member="https://e3.test:2379"} 0`,
		`assent_server_read{member="1f"} 0`, `assent_server_revision{member="https://e2.test:2379"} 1206`, `assent_server_alarms{member="https://e2.test:2379"} 1`,
		`assent_watch_faults_total{kind="repeated",member="https://e2.test:2379"} 2`, `assent_watch_faults_total{kind="went_back",member="https://e2.test:2379"} 0`,
		`assent_watch_faults_total{kind="skipped",member="https://e2.test:2379"} 1`,
	} {
		a.expect("GET /metrics", "", 200, sample+"\n")
	}
	if metrics := a.do(httptest.NewRequest(http.MethodGet, "/metrics", http.NoBody)).Body.String(); strings.Contains(metrics, "assent_member_present") {
		t.Errorf("without agents, nobody is absent:\n%s", metrics)
	}
	foreign := httptest.NewRequest(http.MethodPost, "/v1/acknowledge?through=all", http.NoBody)
	foreign.Header.Set("Sec-Fetch-Site", "cross-site")
	if code := a.do(foreign).Code; code != http.StatusForbidden {
		t.Errorf("another site's page got %d", code)
	}
}

func TestRoutesShowingAnotherStatus(t *testing.T) {
	a := newAPI(t, "a")
	a.handler = httpapi.RoutesShowing(a.agent, stocktest.Damaged, stocktest.Context)
	a.expect("GET /", "", 200, "at revision 5")
	a.expect("GET /metrics", "", 200, "assent_server_read")
	a.expect(post, decision, 204, "")
	a.expect("POST /v1/acknowledge?through=all", "", 409, "nothing to acknowledge")
}

func TestWhoMayDoMoreThanRead(t *testing.T) {
	const token, scrape, mayWrite = "0123456789abcdef", "fedcba9876543210", "nothing to acknowledge"
	a, authority := newAPI(t, "a"), testcert.New(t)
	secure := httpapi.Access{Address: must(httpapi.ParseAddress("https://127.0.0.1:0")), TLS: authority.Config("a"), Token: token, ScrapeToken: scrape}
	anyCertificate := a.serve(secure)
	secure.OnlyOperators, secure.Operators = true, []string{"alice"}
	onlyAlice := a.serve(secure)
	plain := a.serve(httpapi.Access{Address: must(httpapi.ParseAddress("127.0.0.1:0")), ScrapeToken: scrape})
	anonymous := certs.ForAPI(&tls.Config{RootCAs: must(certs.LoadAuthority(authority.File))}, "")
	alice, bob := certs.ForAPI(authority.Config("alice"), ""), certs.ForAPI(authority.Config("bob"), "")
	for i, c := range []struct {
		server httpapi.Access
		tls    *tls.Config
		token  string
		reads  bool
		want   string
	}{
		{anyCertificate, bob, "", true, mayWrite},
		{onlyAlice, alice, "", true, mayWrite},
		{onlyAlice, bob, "", true, `the certificate for "bob" may only read`},
		{onlyAlice, bob, scrape, true, "may only read"},
		{onlyAlice, bob, token, true, mayWrite},
		{onlyAlice, anonymous, token, true, mayWrite},
		{onlyAlice, anonymous, scrape, true, "the scrape token may only read"},
		{plain, nil, scrape, true, "the scrape token may only read"},
		{plain, nil, "", false, "needs its token"},
	} {
		c.server.TLS, c.server.Token = c.tls, c.token
		_, reading := c.server.Status(t.Context(), "")
		if _, err := c.server.Acknowledge(t.Context(), "", "all"); (reading == nil) != c.reads || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("case %d: reading gave %v and acknowledging %v, want %q", i, reading, err, c.want)
		}
	}
	for route, want := range map[string]int{post: 403, "PUT /v1/peers": 403, "POST /v1/acknowledge": 403, "GET /metrics": 200, "HEAD /": 200} {
		method, path, _ := strings.Cut(route, " ")
		request := must(http.NewRequest(method, "http://"+plain.Address.Place+path, http.NoBody))
		request.SetBasicAuth("", scrape)
		response, err := http.DefaultClient.Do(request)
		if err != nil || response.Body.Close() != nil || response.StatusCode != want {
			t.Errorf("%s with the scrape token: %v, %v", route, response, err)
		}
	}
}
