package codec_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/codec"
)

type message struct {
	Fixed   uint64
	Yes, No bool
	Text    string
	Bytes   []byte
	Number  uint16
	Colour  uint8
	List    []uint32
}

func (m *message) visit(c *codec.Codec) {
	c.Fixed(&m.Fixed)
	c.Flags(&m.No, &m.Yes)
	c.String(&m.Text)
	c.Bytes(&m.Bytes)
	codec.Number(c, &m.Number)
	codec.Enum(c, &m.Colour, 2, "colour")
	codec.List(c, &m.List, codec.Number)
}

const fixed = "\x01\x00\x00\x00\x00\x00\x00\x00"

func TestEachPrimitiveHasItsStatedForm(t *testing.T) {
	for form, want := range map[string]message{
		fixed + "\x00" + "\x00" + "\x00" + "\x00" + "\x00" + "\x00":                   {Fixed: 1},
		fixed + "\x02" + "\x02hi" + "\x01\x07" + "\xac\x02" + "\x02" + "\x02\x05\x06": {1, true, false, "hi", []byte{7}, 300, 2, []uint32{5, 6}},
	} {
		var got message
		sent, encoder, decoder := want, codec.Encoder(nil), codec.Decoder([]byte(form))
		sent.visit(&encoder)
		got.visit(&decoder)
		if err := decoder.Finish(); err != nil || string(encoder.Encoded()) != form || !reflect.DeepEqual(got, want) || !reflect.DeepEqual(sent, want) {
			t.Errorf("%+v is written as %q, and %q read as %+v: %v", want, encoder.Encoded(), form, got, err)
		}
	}
}

func TestTheFirstErrorSticksAndLaterFieldsStayZero(t *testing.T) {
	for rest, want := range map[string]string{
		"":                                     "cut short",
		"\x04":                                 "unknown flag",
		"\x00\x02h":                            "cut short",
		"\x00\x00\x00":                         "cut short",
		"\x00\x00\x00\x80\x80\x05\x01\x01\x01": "too large",
		"\x00\x00\x00" + strings.Repeat("\xff", 11): "too large",
		"\x00\x00\x00\x00\x03\x01\x01":              "unknown colour 3",
		"\x00\x00\x00\x00\x00\x02\x01":              "cut short",
		"\x00\x00\x00\x00\x00\x00\x00":              "left over",
	} {
		var got message
		decoder := codec.Decoder([]byte(fixed + rest))
		got.visit(&decoder)
		if err := decoder.Finish(); !strings.Contains(fmt.Sprint(err), want) || !decoder.Exhausted() || !reflect.DeepEqual(got, message{Fixed: 1}) {
			t.Errorf("%q gives %+v and %v, want %q", rest, got, err, want)
		}
	}
}

func TestAListStopsAtItsFirstError(t *testing.T) {
	var list []uint8
	decoder := codec.Decoder([]byte("\x03\x80\x05\x01"))
	if codec.List(&decoder, &list, codec.Number); len(list) != 1 {
		t.Errorf("got %v", list)
	}
}

func TestAnEncoderJudgesNothing(t *testing.T) {
	encoder, sent := codec.Encoder([]byte("kept")), message{Colour: 9, Text: strings.Repeat("x", 100)}
	encoder.Require(false, "a problem")
	if sent.visit(&encoder); sent.Colour != 9 || len(encoder.Encoded()) != 118 {
		t.Errorf("%+v is written as %q", sent, encoder.Encoded())
	}
}
