package input

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
)

// exactDigits is how many digits always survive a trip through a float64.
const exactDigits = 15

// Uint returns a number from 0 to 2^64-1, given as a number or as a decimal or 0x string.
func (f *Field) Uint() (uint64, error) {
	if n, isSmall := smallNumber(f.Raw()); isSmall {
		return n, nil
	}
	digits, base, err := f.digits()
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseUint(string(digits), base, 64)
	if err != nil {
		return 0, f.Refuse("a whole number from 0 to 2^64-1, in decimal digits or as a 0x string")
	}
	return n, nil
}

// IsHex reports whether the value is a 0x string.
func (f *Field) IsHex() bool {
	return f.IsString() && f.end-f.start > len(`"0x"`) && IsWord(f.Raw()[1:3], "0x")
}

// ParseSlot reads a slot from a flag or a URL, in the forms that a file may use.
func ParseSlot(text string) (uint64, error) {
	digits, base := text, 10
	if len(text) > 2 && IsWord([]byte(text[:2]), "0x") {
		digits, base = text[2:], 16
	}
	slot, err := strconv.ParseUint(digits, base, 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a whole number from 0 to 2^64-1, in decimal digits or after 0x", text)
	}
	return slot, nil
}

// Int is [Field.Uint] for a number from -2^63 to 2^63-1.
func (f *Field) Int() (int64, error) {
	if n, isSmall := smallNumber(f.Raw()); isSmall && n <= math.MaxInt64 {
		return int64(n), nil
	}
	digits, base, err := f.digits()
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseInt(string(digits), base, 64)
	if err != nil {
		return 0, f.Refuse("a whole number from -2^63 to 2^63-1")
	}
	return n, nil
}

// digits returns what should be the value's digits, and their base. A leading
// zero does not mean octal.
func (f *Field) digits() ([]byte, int, error) {
	if !f.IsString() {
		digits, _ := wholeNumber(f.Raw())
		return digits, 10, nil
	}
	text, err := f.Text()
	if len(text) > 2 && IsWord(text[:2], "0x") {
		return text[2:], 16, err
	}
	if f.column != 0 {
		text = wholeCell(text)
	}
	return text, 10, err
}

// smallNumber reads the digits of a number too short to overflow.
func smallNumber(text []byte) (n uint64, isSmall bool) {
	for _, c := range text {
		if !isDigit(c) {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	return n, 0 < len(text) && len(text) < len("18446744073709551615")
}

// wholeNumber returns the sign and digits of a JSON integer. Data frames write 7
// as 7.0, which is taken unless it is long enough to have been rounded. An
// exponent never is: 1.23457e+11 has lost its last digits.
func wholeNumber(text []byte) (digits []byte, isWhole bool) {
	digits, fraction, isFloat := bytes.Cut(text, []byte{'.'})
	unsigned := bytes.TrimPrefix(digits, []byte{'-'})
	if scanDigits(unsigned, 0) != len(unsigned) {
		return nil, false
	}
	if isFloat && (len(unsigned) > exactDigits || len(bytes.Trim(fraction, "0")) > 0) {
		return nil, false
	}
	return digits, true
}
