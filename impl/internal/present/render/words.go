package render

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

const (
	// shownNames is how many names of a list are spelled out.
	shownNames = 6
	// previewBytes is about how much of a value [Preview] shows.
	previewBytes = 40
)

// Escape spells out whatever in text is not a printable character.
func Escape(text string) string {
	var escaped strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		character := text[:size]
		if !strconv.IsPrint(r) || r == utf8.RuneError {
			quoted := strconv.Quote(character)
			character = quoted[1 : len(quoted)-1]
		}
		escaped.WriteString(character)
		text = text[size:]
	}
	return escaped.String()
}

// Name quotes a node's name if it could be taken for another name, or for several.
func Name(name string) string {
	if name == "" || strings.ContainsAny(name, ` ,"\`) || Escape(name) != name || !norm.NFC.IsNormalString(name) {
		return quote(name)
	}
	return name
}

// quote spells out an accent that is written apart from its letter, which would
// otherwise look just like the usual form that it does not equal.
func quote(text string) string {
	if norm.NFC.IsNormalString(text) {
		return strconv.Quote(text)
	}
	return strconv.QuoteToASCII(text)
}

// Names lists the first few names and counts the rest.
func Names(names []string) string {
	shown := make([]string, min(len(names), shownNames))
	for i := range shown {
		shown[i] = Name(names[i])
	}
	list := strings.Join(shown, ", ")
	if more := len(names) - len(shown); more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	return list
}

// Count writes a number with its noun: "1 event", "2 events".
func Count[N int | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Preview shows a short part of value that includes the byte at focus, so that
// two long values can be shown where they differ. Bytes are quoted; JSON is not.
func Preview(value []byte, focus int, isJSON bool) string {
	start := max(0, min(focus-previewBytes/2, len(value)-previewBytes))
	end := min(start+previewBytes, len(value))
	start, end = characterStart(value, start), characterStart(value, end)
	text := quote(string(value[start:end]))
	if isJSON {
		text = Escape(string(value[start:end]))
	}
	if start > 0 {
		text = "..." + text
	}
	if end < len(value) {
		text += "..."
	}
	if end-start < len(value) {
		text += fmt.Sprintf(" of %d bytes", len(value))
	}
	return text
}

// characterStart moves a cut back so that it splits no character.
func characterStart(text []byte, cut int) int {
	for at := cut; at < len(text) && at >= 0 && at > cut-utf8.UTFMax; at-- {
		if utf8.RuneStart(text[at]) {
			return at
		}
	}
	return cut
}

func first[T any](list []T, n int) []T { return list[:min(len(list), n)] }
