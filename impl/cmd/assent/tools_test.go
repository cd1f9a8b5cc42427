//go:build tools

package main

import (
	"flag"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/impl/internal/present/page"
	"github.com/assent-go/assent/impl/internal/present/stocktest"
	"github.com/assent-go/assent/spec"
)

var screenshots = flag.String("screenshots", "", "a folder for pictures of the status page")

// tool runs a program from a Debian package, and returns its standard output.
func tool(t *testing.T, debian, input string, arguments ...string) string {
	t.Helper()
	if _, err := exec.LookPath(arguments[0]); err != nil {
		t.Fatalf("%s is missing: install the package %s", arguments[0], debian)
	}
	var stderr strings.Builder
	program := exec.CommandContext(t.Context(), arguments[0], arguments[1:]...)
	program.Stdin, program.Stderr = strings.NewReader(input), &stderr
	output, err := program.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", arguments, err, output, &stderr)
	}
	return string(output)
}

func TestToolsShellClientFeedsAnAgent(t *testing.T) {
	tool(t, "curl", "", "curl", "--version")
	car := startSidecars(t, "a")[0]
	mustHold(t, tool(t, "dash", "", "sh", deploy+"client.sh", car.api, "1", `say "x=1"`), `{"slot":1,"members":["a"]}`)
	if output, err := exec.Command("sh", deploy+"client.sh", car.api, "1", "x=2").Output(); err == nil || !strings.Contains(string(output), "irrevocability") {
		t.Errorf("a rewrite gave %v: %s", err, output)
	}
	script, err := os.ReadFile(deploy + "client.sh")
	check(t, err)
	manual, err := os.ReadFile(deploy + "../http.md")
	check(t, err)
	mustHold(t, string(manual), string(script))
}

func TestToolsPrometheusAcceptsTheMetricsAndTheRules(t *testing.T) {
	cars := startSidecars(t, "a b")
	for _, car := range cars {
		car.post(propose("x"), decide(1, "x"), `{"op":"state","slot":1,"value":"s"}`+"\n", decide(2, "invented"))
	}
	car := cars[0]
	car.untilViolation(spec.Validity, 2, "[[a b]]")
	car.until("every slot that has a series", func(status spec.Status) bool {
		return status.CertifiedThrough != nil && status.Coverage.StateCompared != nil && status.Compared.ByAll == 2
	})
	_, metrics := car.request(t.Context(), http.MethodGet, "/metrics", "")
	mustHold(t, metrics, `assent_compared_slots{members="all"} 2`, `assent_checked{kind="state"} 1`, "assent_state_compared_slot 1", "assent_expired_slots 0")
	tool(t, "prometheus", metrics, "promtool", "check", "metrics")
	tool(t, "prometheus", "", "promtool", "check", "rules", deploy+"alerts.yaml")
	tool(t, "prometheus", "", "promtool", "test", "rules", "testdata/alerts-test.yaml")

	car.request(t.Context(), http.MethodPost, "/v1/logs/shard/events", decide(1, "x")+decide(1, "y"))
	car.until("a violation in a named log", func(status spec.Status) bool { return status.Logs != nil && status.Logs.Violated == 2 })
	_, ofLogs := car.request(t.Context(), http.MethodGet, "/metrics", "")
	tool(t, "prometheus", ofLogs, "promtool", "check", "metrics")
	metrics += ofLogs

	stock := httptest.NewRecorder()
	httpapi.MonitorRoutes(&fakeMonitor{status: stocktest.Damaged()}, stocktest.Context).ServeHTTP(stock, httptest.NewRequest(http.MethodGet, "/metrics", http.NoBody))
	tool(t, "prometheus", stock.Body.String(), "promtool", "check", "metrics")
	metrics += stock.Body.String()

	rules, err := os.ReadFile(deploy + "alerts.yaml")
	check(t, err)
	manual, err := os.ReadFile(deploy + "../operating.md")
	check(t, err)
	names := regexp.MustCompile(`assent_\w+`)
	mustHold(t, metrics, names.FindAllString(string(rules)+string(manual), -1)...)
	mustHold(t, string(manual), names.FindAllString(metrics, -1)...)
}

func TestToolsPrometheusAcceptsTheDashboardsQueriesAndTheScrapeJob(t *testing.T) {
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for i, query := range dashboardQueries(t) {
		rules += fmt.Sprintf("  - {record: query%d, expr: %q}\n", i, strings.ReplaceAll(query.Expr, "$__rate_interval", "1m"))
	}
	file := filepath.Join(t.TempDir(), "rules.yaml")
	check(t, os.WriteFile(file, []byte(rules), 0o600))
	tool(t, "prometheus", "", "promtool", "check", "rules", file)
	tool(t, "prometheus", "", "promtool", "check", "config", "--syntax-only", deploy+"prometheus.yaml")
}

func TestToolsSystemdAcceptsTheUnit(t *testing.T) {
	unit, err := os.ReadFile(deploy + "assent.service")
	check(t, err)
	program, err := exec.LookPath("assent")
	check(t, err)
	copied := filepath.Join(t.TempDir(), "assent.service")
	check(t, os.WriteFile(copied, []byte(strings.ReplaceAll(string(unit), "/usr/local/bin/assent", program)), 0o644))
	tool(t, "systemd", "", "systemd-analyze", "--version")
	// It warns of an unknown key, and succeeds.
	if output, err := exec.Command("systemd-analyze", "verify", "--man=no", copied).CombinedOutput(); err != nil || strings.Contains(string(output), "assent.service") {
		t.Errorf("%v: %s", err, output)
	}
	// The settings that it names are read as far as the certificates, which are not there.
	mustHold(t, command(t, exitError, "agent", "--config", deploy+"assent.yaml", "--tls-ca", "absent.pem"), "cannot read the certificate authority")
}

// browse returns the document as headless Chromium has parsed it.
func browse(t *testing.T, name, url string) string {
	t.Helper()
	arguments := []string{
		"chromium", "--headless", "--no-sandbox", "--disable-gpu", "--user-data-dir=" + t.TempDir(), "--window-size=1100,1150",
		"--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
	}
	if *screenshots != "" {
		tool(t, "chromium", "", append(arguments, "--screenshot="+filepath.Join(*screenshots, name+".png"), url)...)
	}
	return tool(t, "chromium", "", append(arguments, "--dump-dom", url)...)
}

func TestToolsStockServersPageInChromium(t *testing.T) {
	for name, status := range map[string]spec.Status{"healthy": stocktest.Healthy(), "damaged": stocktest.Damaged()} {
		output := outputFlags{html: filepath.Join(t.TempDir(), "audit.html")}
		check(t, output.writePage(status, page.Options{Time: time.Now(), Context: stocktest.Context}))
		if document := browse(t, name, "file://"+output.html); strings.Contains(document, "<img") || !strings.Contains(document, `<table class="servers">`) {
			t.Errorf("the %s page:\n%s", name, document)
		}
	}
}

func TestToolsPageInChromium(t *testing.T) {
	const hostile = `<img/src/onerror>`
	cars := startSidecars(t, hostile+" b c d e", "--tree", "2-ary", "--cluster", "</b><script>document.title='run'</script>")
	for slot := range uint64(40) {
		value := fmt.Sprint("v", slot)
		cars[0].post(propose(value), propose("other"))
		for i, car := range cars {
			if slot == 21 && i%3 == 1 {
				car.post(decide(slot, "other"))
			} else if i != 3 || slot < 23 {
				car.post(decide(slot, value))
			}
		}
	}
	cars[1].untilViolation(spec.Agreement, 21, "[["+hostile+" c d] [b e]]")
	cars[1].until("everyone's progress", func(status spec.Status) bool {
		// Each member's claims come in a note of its own, which may be a little old.
		claims := 0
		for _, slot := range status.Around {
			claims += len(slices.Concat(slot.Groups...))
		}
		return len(status.Around) == 9 && claims == 5*9-3
	})
	file := filepath.Join(t.TempDir(), "status.html")
	command(t, exitViolation, "status", "--api", cars[1].api, "--html", file)
	for name, url := range map[string]string{"live": "http://" + cars[1].api + "/", "file": "file://" + file} {
		document := browse(t, name, url)
		mustHold(t, document, "<h1>VIOLATION of agreement at slot 21</h1>", `<th scope="row">`+html.EscapeString(hostile)+"</th>", "checked from slot 0")
		for part, want := range map[string]int{
			"<img": 0, "<script": 0, "<path": 4, `<g class="group1"`: 3, `<g class="group2"`: 2,
			`class="claim group1" title`: 3, `class="claim group2" title`: 2, `class="claim unknown"`: 3, `class="bar"`: 5, "http:": 0, "https:": 0,
		} {
			if got := strings.Count(document, part); got != want {
				t.Errorf("the %s page has %d of %s, and should have %d", name, got, part, want)
			}
		}
	}

	trace := filepath.Join(t.TempDir(), "a.jsonl")
	check(t, os.WriteFile(trace, []byte(decide(1, "<script>1</script>")+decide(1, "</td><img src>")), 0o600))
	command(t, exitViolation, "check", "--html", file, trace)
	if document := browse(t, "check", "file://"+file); strings.Contains(document, "<img") || !strings.Contains(document, "&lt;script&gt;1") {
		t.Errorf("a value did not stay text:\n%s", document)
	}
}
