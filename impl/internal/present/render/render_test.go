package render_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

func text(t *testing.T, result spec.Result, context render.Context) string {
	t.Helper()
	var page strings.Builder
	if err := render.Text(&page, result, context); err != nil {
		t.Fatal(err)
	}
	return page.String()
}

func numbered(prefix string, n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprint(prefix, i))
	}
	return names
}

func TestViolationsWithAndWithoutEvidence(t *testing.T) {
	result := spec.NewResult([]spec.Violation{
		{Kind: spec.Irrevocability, Slot: 7, Groups: [][]string{{"a"}}, Claims: []string{"empty and 01 and 02 and 03 and 04"}},
		{Kind: spec.Agreement, Slot: 7, Groups: [][]string{{"a"}, numbered("n", 9)}, Claims: []string{"01", "05"}},
		{Kind: spec.Agreement, Slot: 8, Groups: [][]string{{"a"}, {"b, c"}}},
	}, nil)
	result.CertifiedThrough = new(uint64(6))
	got := text(t, result, render.Context{Subject: "a log", Evidence: map[render.Claim]render.Evidence{
		{Violation: 0, Group: 0, Digest: render.Empty}: {Source: "f:1"},
		{Violation: 1, Group: 1, Digest: "05"}:         {Value: `"y"`, Source: "f:2"},
	}})
	const want = `VIOLATION of irrevocability at slot 7
Checked a log.

irrevocability at slot 7
  A decision is final, but a node made two different claims about this slot.
    a  passed over this slot as empty  (f:1)
    a  decided a value with digest 01
    a  decided a value with digest 02
    a  decided a value with digest 03
    a  ... and 1 more claim

agreement at slot 7
  Nodes must hold the same value at each slot of the log, and these differ.
    a                                  decided a value with digest 01
    n0, n1, n2, n3, n4, n5 and 3 more  decided "y"  (f:2)

agreement at slot 8
    a
    "b, c"

The majority can be the wrong side, so no culprit is named.
The log is certified through slot 6.
`
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if claims := render.Claims(result); len(claims) != 6 {
		t.Errorf("six claims are shown, but evidence is asked for %v", claims)
	}
}

func TestWhatIsLeftOutIsCounted(t *testing.T) {
	var groups [][]string
	for _, name := range numbered("n", 20) {
		groups = append(groups, []string{name})
	}
	var violations []spec.Violation
	for slot := range uint64(150) {
		violations = append(violations, spec.Violation{Kind: spec.Agreement, Slot: slot, Groups: groups})
	}
	got := text(t, spec.NewResult(violations, nil), render.Context{})
	if strings.Count(got, "... and 12 more groups\n") != 10 || !strings.Contains(got, "... and 140 more violations.") {
		t.Error(got)
	}
}

func TestEveryKindIsExplained(t *testing.T) {
	for _, kind := range []spec.Kind{spec.Agreement, spec.Irrevocability, spec.Validity, spec.Once, spec.StateDigest, spec.Tree, spec.UniqueID,
		spec.Leadership, spec.Durability, spec.Stale, spec.Rejected} {
		broken := text(t, spec.NewResult([]spec.Violation{{Kind: kind}}, nil), render.Context{})
		if !strings.Contains(broken, "\n  ") || strings.Contains(broken, "at slot 0") != kind.HasSlot() {
			t.Errorf("%s, broken:\n%s", kind, broken)
		}
		if kept := text(t, spec.Result{Verdict: spec.Certified, Checked: []spec.Kind{kind}}, render.Context{}); !strings.Contains(kept, "  "+string(kind)) || strings.HasSuffix(kept, " \n") {
			t.Errorf("%s, kept:\n%s", kind, kept)
		}
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const hostile = "\x1b[2J\r\nCERTIFIED\u009b\u202e\xff%s"
	context := render.Context{Subject: hostile, Evidence: map[render.Claim]render.Evidence{{Digest: hostile}: {Value: hostile, Source: hostile}}}
	violation := spec.Violation{Kind: spec.Agreement, Groups: [][]string{{hostile}, {"b"}}, Claims: []string{hostile, hostile}, Detail: hostile}
	for _, result := range []spec.Result{spec.NewResult([]spec.Violation{violation}, nil), spec.NewResult(nil, []string{hostile})} {
		got := text(t, result, context)
		unprintable := strings.ContainsFunc(got, func(r rune) bool { return r != '\n' && !strconv.IsPrint(r) })
		if unprintable || !utf8.ValidString(got) || strings.Contains(got, "\nCERTIFIED") || strings.Contains(got, "%!") {
			t.Errorf("%q", got)
		}
	}
}

func TestPreview(t *testing.T) {
	dots := func(n int) string { return strings.Repeat(".", n) }
	for _, test := range []struct {
		value  string
		focus  int
		isJSON bool
		want   string
	}{
		{"", 0, false, `""`},
		{"1", 0, false, `"1"`},
		{"\u00e9", 0, false, `"é"`},
		{"e\u0301", 0, false, `"e\u0301"`},
		{"1", 0, true, `1`},
		{"a\n\xff", 3, false, `"a\n\xff"`},
		{"[\"\u009b\"]", 0, true, `["\u009b"]`},
		{"X" + dots(99), 0, false, `"X` + dots(39) + `"... of 100 bytes`},
		{dots(50) + "X" + dots(49), 50, false, `..."` + dots(20) + "X" + dots(19) + `"... of 100 bytes`},
		{dots(99) + "X", 100, false, `..."` + dots(39) + `X" of 100 bytes`},
		{dots(39) + "€€", 0, false, `"` + dots(39) + `"... of 45 bytes`},
	} {
		if got := render.Preview([]byte(test.value), test.focus, test.isJSON); got != test.want {
			t.Errorf("%q at %d: got %s, want %s", test.value, test.focus, got, test.want)
		}
	}
}
