package input

import (
	"encoding/binary"
	"math/bits"
)

// Each scan function takes the offset at which a token should start, and returns
// the offset just past it, or giveUp.
const giveUp = -1

// splitFlat sets the fields from an object that holds only strings, numbers,
// booleans and null. It gives up on anything else, valid or not.
func (r *Reader) splitFlat(text []byte) bool {
	r.clearFields()
	at := skipSpace(text, 0)
	if byteAt(text, at) != '{' {
		return false
	}
	for {
		if at = r.scanMember(text, skipSpace(text, at+1)); at == giveUp {
			return false
		}
		if at = skipSpace(text, at); byteAt(text, at) != ',' {
			return byteAt(text, at) == '}' && at+1 == len(text)
		}
	}
}

func (r *Reader) scanMember(text []byte, at int) int {
	if byteAt(text, at) != '"' {
		return giveUp
	}
	keyEnd := skipPlain(text, at+1)
	colon := skipSpace(text, keyEnd+1)
	if byteAt(text, keyEnd) != '"' || byteAt(text, colon) != ':' {
		return giveUp
	}
	start := skipSpace(text, colon+1)
	end, plain := scanScalar(text, start)
	if field := r.lookUp(text[at+1 : keyEnd]); field != nil && end != giveUp {
		if field.Present() {
			return giveUp
		}
		field.start, field.end, field.plain = start, end, plain
	}
	return end
}

// scanScalar also says whether the token is a string that is its own value.
func scanScalar(text []byte, at int) (end int, plain bool) {
	switch byteAt(text, at) {
	case '"':
		if end = skipPlain(text, at+1); byteAt(text, end) == '"' {
			return end + 1, true
		}
		return scanRestOfString(text, end), false
	case 't':
		return scanWord(text, at, "true"), false
	case 'f':
		return scanWord(text, at, "false"), false
	case 'n':
		return scanWord(text, at, "null"), false
	default:
		return scanNumber(text, at), false
	}
}

// scanRestOfString leaves the encoding to be checked by whoever reads the string.
func scanRestOfString(text []byte, at int) int {
	for ; ; at = skipPlain(text, at) {
		switch c := byteAt(text, at); {
		case c == '"':
			return at + 1
		case c < ' ':
			return giveUp
		case c == '\\':
			if at = scanEscape(text, at); at == giveUp {
				return giveUp
			}
		default:
			at++
		}
	}
}

func scanEscape(text []byte, at int) int {
	switch byteAt(text, at+1) {
	case '"', '\\', '/', 'b', 'f', 'n', 'r', 't':
		return at + 2
	case 'u':
		for i := at + 2; i < at+6; i++ {
			if c := byteAt(text, i); !isDigit(c) && (c < 'a' || c > 'f') && (c < 'A' || c > 'F') {
				return giveUp
			}
		}
		return at + 6
	default:
		return giveUp
	}
}

func scanWord(text []byte, at int, word string) int {
	if end := at + len(word); end <= len(text) && string(text[at:end]) == word {
		return end
	}
	return giveUp
}

// scanNumber leaves an exponent unread, on which its caller then gives up.
func scanNumber(text []byte, at int) int {
	if byteAt(text, at) == '-' {
		at++
	}
	end := scanDigits(text, at)
	switch {
	case end == giveUp || (text[at] == '0' && end > at+1):
		return giveUp
	case byteAt(text, end) == '.':
		return scanDigits(text, end+1)
	default:
		return end
	}
}

func scanDigits(text []byte, at int) int {
	end := at
	for isDigit(byteAt(text, end)) {
		end++
	}
	if end == at {
		return giveUp
	}
	return end
}

// skipPlain passes the ASCII that stands for itself in a string, eight bytes at a time.
func skipPlain(text []byte, at int) int {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	for ; at+8 <= len(text); at += 8 {
		word := binary.LittleEndian.Uint64(text[at:])
		// A subtraction borrows, and so sets a byte's high bit, at a control
		// character, a quote or a backslash. A borrow spoils only later bytes.
		special := word | (word - ones*' ') | ((word ^ ones*'"') - ones) | ((word ^ ones*'\\') - ones)
		if special &= highBits; special != 0 {
			return at + bits.TrailingZeros64(special)/8
		}
	}
	for ; at < len(text); at++ {
		if c := text[at]; c < ' ' || c >= 0x80 || c == '"' || c == '\\' {
			break
		}
	}
	return at
}

func skipSpace(text []byte, at int) int {
	for at < len(text) && isSpace(text[at]) {
		at++
	}
	return at
}

// byteAt reads zero past the end, which no token accepts.
func byteAt(text []byte, at int) byte {
	if at < len(text) {
		return text[at]
	}
	return 0
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
