package ledger_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	// An excerpt is a fenced block after its file's name. A line of three dots is a gap.
	excerpt = regexp.MustCompile("(?s)\n`([^`\n]+)`:\n\n```\\w*\n(.*?)\n```")
	// These are the shapes of a theorem's name and of a test's.
	checkable = regexp.MustCompile(`^([a-z]+(_[a-z]+)+|Test\w+)$`)
)

func squeeze(text string) string { return strings.Join(strings.Fields(text), " ") }

func TestTheWalkthroughQuotesItsFiles(t *testing.T) {
	page := read("docs/walkthrough.md")
	excerpts := excerpt.FindAllStringSubmatch(page, -1)
	if blocks := strings.Count(page, "```") / 2; blocks == 0 || blocks != len(excerpts) {
		t.Errorf("%d of %d blocks name their file", len(excerpts), blocks)
	}
	for _, match := range excerpts {
		for passage := range strings.SplitSeq(match[2], "\n...\n") {
			if !strings.Contains(squeeze(read(match[1])), squeeze(passage)) {
				t.Errorf("%s no longer holds:\n%s", match[1], passage)
			}
		}
	}
}

func TestThePagesNameOnlyWhatExists(t *testing.T) {
	known := slices.Concat(proved(), tested(t), []string{"ivy_check"})
	for _, page := range []string{"docs/liveness.md", "docs/proofs.md", "docs/walkthrough.md"} {
		for _, match := range named.FindAllStringSubmatch(read(page), -1) {
			if name := match[1]; checkable.MatchString(name) && !slices.Contains(known, name) {
				t.Errorf("%s: there is no %s", page, name)
			}
		}
	}
}
