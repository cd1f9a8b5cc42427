package page_test

import (
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/internal/present/page"
	"github.com/assent-go/assent/impl/internal/present/stocktest"
	"github.com/assent-go/assent/spec"
)

func TestPageOfAStockServer(t *testing.T) {
	bare, served := stocktest.Healthy(), stocktest.Damaged()
	bare.Evidence = nil
	served.Tree, served.Problems = []spec.Member{{ID: served.Members[0]}}, []string{"a watch went back"}
	served.Around = []spec.SlotClaims{{Slot: 5, Groups: served.Violations[0].Groups}}
	sidecar := served
	sidecar.ID, sidecar.Acknowledged, sidecar.Coverage.Through = "a", []spec.Span{{From: 1, Through: 2}}, new(uint64(4))
	for name, c := range map[string]struct {
		status     spec.Status
		has, lacks []string
	}{
		"healthy": {stocktest.Healthy(), []string{"cdf818194e3a8c32", "<td>leader</td>", "251.4 MB", "v1.2.3", "users and roles"}, []string{"absent", "Present", "alarms", "Next step"}},
		"bare":    {bare, []string{"https://e3.test:2379", "certified through revision 1207"}, []string{"absent", "Servers"}},
		"served": {served, []string{
			`id="next-step"`, "<li>1 key is missing</li>", "&lt;img/src/onerror&gt;</code></td><td>value, lease", "386 later",
			"NOSPACE", "connection refused", "repeated 2 times", "a watch went back",
		}, []string{"absent", "<svg"}},
		"sidecar": {sidecar, []string{"<svg", "Present", "revisions 1 to 2", "NOSPACE", "Checked 3 etcd members. Agent <b>a</b>"}, nil},
	} {
		html, err := page.Render(c.status, page.Options{Context: stocktest.Context})
		if err != nil {
			t.Fatal(err)
		}
		_, body, _ := strings.Cut(string(html), "<body>")
		for _, phrase := range c.has {
			if !strings.Contains(body, phrase) {
				t.Errorf("the %s page lacks %q", name, phrase)
			}
		}
		for _, phrase := range append(c.lacks, "slot", "node", "Node", "<img") {
			if strings.Contains(body, phrase) {
				t.Errorf("the %s page has %q", name, phrase)
			}
		}
	}
}
