package assenttest

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// directions says how to check the saved trace again, and what it lacks.
func (h history) directions(path string) string {
	text := "The trace is saved. To check it again:\n\n    " + h.command(path)
	if slices.ContainsFunc(h.entries, entry.isOpaque) {
		text += "\n\nThat command checks no predicate, since it takes only those in text, over variables that JSON can hold.\n" +
			"In place of the variables, the trace says what a node gave to each aggregate."
	}
	if h.hasSilentMember() {
		text += "\n\nThat command takes a log's members to be the nodes seen in it, so it overlooks one that reported nothing there."
	}
	if slices.ContainsFunc(h.entries, entry.isTooLong) {
		text += fmt.Sprintf("\n\nIt has the SHA-256 in place of each value of more than %d MiB.", maxValue>>20)
	}
	return text
}

// hasSilentMember reports whether one of many logs has a member that reported nothing in it.
func (h history) hasSilentMember() bool {
	seen, members := map[[2]string]bool{}, 0
	for _, log := range h.logs {
		members += len(log)
	}
	for _, entry := range h.entries {
		seen[[2]string{entry.log, entry.Node}] = true
	}
	return len(seen) < members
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
	flag(len(h.reporters()) < len(options.Members), "--members", commaSeparated(options.Members))
	flag(options.SkipValidity, "--skip", "validity")
	flag(options.Once, "--once")
	flag(options.ClockSkew > 0, "--clock-skew", options.ClockSkew.String())
	flag(options.RequireCompared > 0, "--require-compared", fmt.Sprint(options.RequireCompared))
	flag(slices.ContainsFunc(h.entries, entry.isTagged), "--field", "tag=tag")
	flag(len(h.logs) > 0, "--field", "log=log")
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
