package formula

import (
	"errors"
	"regexp"
	"strings"
	"unicode/utf8"

	"cel.dev/cel-go/common"

	"github.com/assent-go/assent/impl/core/circuit"
)

// A predicate may start with a header, which says which rounds it is about:
//
//	per term: ...
//	among reporters: ...
//	per term, among reporters: ...
//
// No CEL expression starts with two names in a row, so none is taken for one.
var (
	headerStart = regexp.MustCompile(`^\s*(?:per|among)\s+(\w+)`)
	wholeHeader = regexp.MustCompile(`^\s*(?:per\s+(\w+)|(among\s+reporters)|per\s+(\w+)\s*,\s*(among\s+reporters))\s*:`)
	notNewline  = regexp.MustCompile(`[^\n]`)
)

type header struct {
	per            string
	amongReporters bool
}

// readHeader returns the text with blanks in place of its header, so that every position stays as it was.
func readHeader(text string) (_ header, rest string, _ error) {
	start := common.NewLocation(1, utf8.RuneCountInString(text)-utf8.RuneCountInString(strings.TrimLeft(text, " \t")))
	parts := wholeHeader.FindStringSubmatch(text)
	if parts == nil {
		if begun := headerStart.FindStringSubmatch(text); begun != nil && begun[1] != "in" {
			return header{}, "", positioned(text, start, errors.New(`a header is "per NAME:", "among reporters:" or "per NAME, among reporters:"`))
		}
		return header{}, text, nil
	}
	h := header{per: parts[1] + parts[3], amongReporters: parts[2]+parts[4] != ""}
	if err := circuit.CheckName(h.per); err != nil && h.per != "" {
		return header{}, "", positioned(text, start, err)
	}
	return h, notNewline.ReplaceAllString(parts[0], " ") + text[len(parts[0]):], nil
}
