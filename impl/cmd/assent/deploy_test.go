package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/impl/internal/present/stocktest"
)

const deploy = "../../../docs/deploy/"

// promQuery is a panel's target, or an alert rule.
type promQuery struct {
	Expr        string
	Legend      string `yaml:"legendFormat"`
	Annotations struct{ Summary string }
}

type dashboardFile struct {
	Panels []struct{ Targets []promQuery }
}

type alertsFile struct {
	Groups []struct {
		Name  string
		Rules []promQuery
	}
}

// podManifest is as much of a pod, or of a CronJob, as it takes to run its command.
// testdata/kubernetes decodes the whole.
type podManifest struct {
	Spec struct {
		JobTemplate struct {
			Spec struct{ Template *podManifest }
		} `yaml:"jobTemplate"`
		Containers []struct {
			Args   []string
			Env    []struct{ Name, Value string }
			Mounts []struct {
				Name string
				Path string `yaml:"mountPath"`
			} `yaml:"volumeMounts"`
			Liveness  podProbe `yaml:"livenessProbe"`
			Readiness podProbe `yaml:"readinessProbe"`
		}
		Volumes []struct {
			Name string
			Host struct{ Path string } `yaml:"hostPath"`
		}
	}
}

type podProbe struct {
	Get struct{ Scheme, Host, Port, Path string } `yaml:"httpGet"`
}

func readDeployed[File dashboardFile | alertsFile | podManifest](t *testing.T, name string) (file File) {
	text, err := os.ReadFile(deploy + name)
	check(t, err)
	check(t, yaml.Unmarshal(text, &file))
	return file
}

func dashboardQueries(t *testing.T) (queries []promQuery) {
	for _, panel := range readDeployed[dashboardFile](t, "dashboard.json").Panels {
		queries = append(queries, panel.Targets...)
	}
	return queries
}

var (
	promSelector = regexp.MustCompile(`\b((?:assent|process|go)_\w+)(?:\{(.*?)\})?`)
	promMatcher  = regexp.MustCompile(`\w+="[^"$]*"`)
	promLabel    = regexp.MustCompile(`\{\{(?: \$labels\.)?(\w+) ?\}\}`)
)

// mustAnswer checks that the metrics have a sample for each selector of a query, and the labels that it shows.
func mustAnswer(t *testing.T, metrics string, query promQuery) {
	t.Helper()
	var selected string
	for _, selector := range promSelector.FindAllStringSubmatch(query.Expr, -1) {
		samples := regexp.MustCompile(`(?m)^`+selector[1]+`[{ ].*`).FindAllString(metrics, -1)
		for _, matcher := range promMatcher.FindAllString(selector[2], -1) {
			samples = slices.DeleteFunc(samples, func(sample string) bool { return !strings.Contains(sample, matcher) })
		}
		if len(samples) == 0 {
			t.Errorf("no sample is served for %s", selector[0])
		}
		selected += strings.Join(samples, "\n")
	}
	for _, label := range promLabel.FindAllStringSubmatch(query.Legend+query.Annotations.Summary, -1) {
		if label[1] != "instance" && !strings.Contains(selected, label[1]+`="`) {
			t.Errorf("%s has no label %s", query.Expr, label[1])
		}
	}
}

// mustFeedTheDashboardAndAlerts takes the metrics of --serve. Some of the rules are for agents, so it starts one for those.
func mustFeedTheDashboardAndAlerts(t *testing.T, served string) {
	_, ofAgent := startSidecars(t, "a")[0].request(t.Context(), http.MethodGet, "/metrics", "")
	queries, groups := dashboardQueries(t), readDeployed[alertsFile](t, "alerts.yaml").Groups
	if len(queries) == 0 || len(groups) != 2 || groups[1].Name != "assent-servers" {
		t.Fatalf("read %v and %v", queries, groups)
	}
	for _, query := range append(queries, groups[1].Rules...) {
		mustAnswer(t, served, query)
	}
	for _, rule := range groups[0].Rules {
		mustAnswer(t, served+ofAgent, rule)
	}
}

func TestDeployedQueriesUseServedSeries(t *testing.T) {
	answer := httptest.NewRecorder()
	httpapi.MonitorRoutes(&fakeMonitor{status: stocktest.Healthy()}, stocktest.Context).ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/metrics", http.NoBody))
	mustFeedTheDashboardAndAlerts(t, answer.Body.String())
}
