package render_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/impl/internal/present/stocktest"
	"github.com/assent-go/assent/spec"
)

func TestDamagedServers(t *testing.T) {
	const want = `VIOLATION of agreement at revision 5
Checked 3 etcd members.
Compared 1207 of 1207 revisions (100%): 1207 known to two or more but not all.

agreement at revision 5
  Members must hold the same value at each revision, and these differ.
    https://e1.test:2379
    https://e2.test:2379
    - https://e2.test:2379 skipped revision 5
    - 1 key is missing
  What differs, by key:
    "/registry/pods/default/web-0": presence
    "<img/src/onerror>": value, lease
  386 later violations follow from this one, and are not listed.
  Next step: Save a snapshot of each member. Then remove the one that is wrong, and add it again with an empty directory.

The majority can be the wrong side, so no culprit is named.
The log is certified through revision 4.

  member                name  ID                version  role      revision  applied
  https://e1.test:2379  cp-1  8e9e05c52164694d  3.5.21   leader    1207      1530
  https://e2.test:2379  cp-2  91bc3c398fb3c146  3.5.21   follower  1206      1530
  https://e3.test:2379  cp-3  fd422379fda50e48  -        -         -         -
  - https://e2.test:2379 has raised NOSPACE
  - the watch on https://e2.test:2379 repeated 2 times, skipped 1 time
  - https://e3.test:2379 is not being read: connection refused

Note: users and roles were not compared: permission denied

Promises checked: agreement, irrevocability, state.
Validity is not checked: requests cannot be seen from outside etcd.
`
	if diff := cmp.Diff(want, text(t, stocktest.Damaged().Result, stocktest.Context)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestHealthyServersGetTheirNotesAndNoTable(t *testing.T) {
	if got := text(t, stocktest.Healthy().Result, stocktest.Context); !strings.Contains(got, "Note: users") || strings.Contains(got, "cp-1") {
		t.Error(got)
	}
}

func TestServersOwnWordsStayOnTheirLine(t *testing.T) {
	status := stocktest.Damaged()
	status.Evidence.Servers[0].Name, status.Violations[0].NextStep = "node\tslot\nCERTIFIED", "\x1b[2J"
	if got := text(t, status.Result, stocktest.Context); !strings.Contains(got, `node\tslot\nCERTIFIED  8e9e`) || strings.Contains(got, "\x1b") {
		t.Error(got)
	}
}

func TestUnitLeavesNoSlotAndNoNode(t *testing.T) {
	sidecar := stocktest.Damaged()
	sidecar.ID, sidecar.Acknowledged = "a", []spec.Span{{From: 1, Through: 2}}
	sidecar.Coverage = spec.Coverage{Members: sidecar.Members[:2], Through: new(uint64(4))}
	sidecar.Violations = append(sidecar.Violations,
		spec.Violation{Kind: spec.Irrevocability, Slot: 6, Groups: [][]string{{"a"}}, Claims: []string{"empty and 01"}}, spec.Violation{Kind: spec.StateDigest, Slot: 6})
	for _, status := range []spec.Status{stocktest.Healthy(), sidecar} {
		var got strings.Builder
		status.Unit = "revision"
		if err := render.Status(&got, status); err != nil || regexp.MustCompile(`(?i)slot|node`).MatchString(got.String()) {
			t.Error(err, got.String())
		}
		if strings.Contains(got.String(), "present") != (status.ID != "") {
			t.Errorf("only an agent knows who is present:\n%s", &got)
		}
	}
}
