package assenttest

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/assent-go/assent/spec"
)

// directions says how to check the saved trace again, and what it lacks.
func (h history) directions(path string) string {
	text := "The trace is saved. To check it again:\n\n    " + h.command(path)
	if slices.ContainsFunc(h.entries, entry.isOpaque) {
		text += "\n\nIt lacks the observations that were given to Observe, so that command checks no predicate."
	}
	if slices.ContainsFunc(h.entries, entry.isTooLong) {
		text += fmt.Sprintf("\n\nIt has the SHA-256 in place of each value of more than %d MiB.", maxValue>>20)
	}
	return text
}

// command is for a POSIX shell.
func (h history) command(path string) string {
	words := []string{"assent", "check"}
	flag := func(needed bool, more ...string) {
		if needed {
			words = append(words, more...)
		}
	}
	options := h.options
	flag(len(nodesOf(h.traced)) < len(options.Members), "--members", commaSeparated(options.Members))
	flag(options.SkipValidity, "--skip", "validity")
	flag(options.Once, "--once")
	flag(options.ClockSkew > 0, "--clock-skew", options.ClockSkew.String())
	flag(options.RequireCompared > 0, "--require-compared", fmt.Sprint(options.RequireCompared))
	flag(slices.ContainsFunc(h.entries, func(e entry) bool { return e.Op == spec.Decide && e.Tag != 0 }), "--field", "tag=tag")
	if options.Predicates.FromJSON != nil && !slices.ContainsFunc(h.entries, entry.isOpaque) {
		for _, text := range options.Predicates.Texts() {
			words = append(words, "--predicate", text)
		}
	}
	words = append(words, path)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_./,:=+-]+$`)

// commaSeparated is CSV, which is how the command reads a list.
func commaSeparated(names []string) string {
	var text strings.Builder
	_ = csv.NewWriter(&text).WriteAll([][]string{names}) // A Builder does not fail.
	return strings.TrimSuffix(text.String(), "\n")
}
