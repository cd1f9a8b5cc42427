package transport

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/core/base/codec"
)

const (
	magic       = "ASSENT\r\n"
	wireVersion = 2
	// tlsHandshake is how a TLS client begins.
	tlsHandshake = "\x16\x03"
)

var errNotAnAgent = errors.New("it does not speak Assent's protocol")

// hello is the one message that each end sends in a handshake, the dialler first.
// On the wire it follows the magic and a four-byte length.
type hello struct {
	// Every version starts with these two, so that a refusal can name them.
	version uint32
	from    string

	to        string
	boot      uint64
	heartbeat uint64 // nanoseconds
	roster    []string
	settings  []Setting
	reads     string
	// taken, in a reply, says that another agent is linked under the dialler's name.
	taken bool
}

func (h *hello) visit(c *codec.Codec) {
	codec.Number(c, &h.version)
	c.String(&h.from)
	if h.version != wireVersion {
		return
	}
	c.String(&h.to)
	c.Fixed(&h.boot)
	codec.Number(c, &h.heartbeat)
	codec.List(c, &h.roster, (*codec.Codec).String)
	codec.List(c, &h.settings, func(c *codec.Codec, setting *Setting) {
		c.String(&setting.Name)
		c.String(&setting.Value)
	})
	c.String(&h.reads)
	c.Flags(&h.taken)
}

func (h hello) encode() []byte {
	body := codec.Encoder(nil)
	h.visit(&body)
	header := binary.BigEndian.AppendUint32([]byte(magic), uint32(len(body.Encoded())))
	return append(header, body.Encoded()...)
}

// readHello reads no further than the hello, because frames follow it at once.
func readHello(r io.Reader) (hello, error) {
	var header [len(magic) + 4]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return hello{}, err
	}
	size := binary.BigEndian.Uint32(header[len(magic):])
	if strings.HasPrefix(string(header[:]), tlsHandshake) {
		return hello{}, errSpeaksTLS
	}
	if string(header[:len(magic)]) != magic {
		return hello{}, errNotAnAgent
	}
	if size > maxHello {
		return hello{}, fmt.Errorf("%w: its handshake takes %d bytes, and the limit is %d", errNotAnAgent, size, maxHello)
	}
	body := make([]byte, size)
	if _, err := io.ReadFull(r, body); err != nil {
		return hello{}, err
	}
	var h hello
	decoder := codec.Decoder(body)
	h.visit(&decoder)
	// The rest of another version's hello is not ours to read.
	if err := decoder.Finish(); err != nil && (h.version == wireVersion || h.from == "") {
		return hello{}, fmt.Errorf("%w: %w", errNotAnAgent, err)
	}
	return h, nil
}

// objection says why the sender of ours cannot work with the sender of theirs,
// or returns "". Whenever one end objects, so does the other.
func objection(ours, theirs hello) string {
	switch {
	case ours.version != theirs.version:
		return fmt.Sprintf("the wire version is %d here and %d there", ours.version, theirs.version)
	case theirs.to != ours.from:
		return fmt.Sprintf("it dialled the address it has for %s, and reached %s", quote(theirs.to), quote(ours.from))
	case ours.to != theirs.from:
		return fmt.Sprintf("it answers at the address given for %s", quote(ours.to))
	}
	if causes := append(settingDifferences(ours.settings, theirs.settings), rosterDifference(ours.roster, theirs.roster)...); len(causes) > 0 {
		return strings.Join(causes[:min(len(causes), maxListed)], "; ")
	}
	switch {
	case ours.from == theirs.from:
		return "it has this agent's own ID"
	case ours.reads != theirs.reads:
		return clusterDifference(ours, theirs)
	case ours.taken:
		return "another agent with that ID is already connected"
	case theirs.taken:
		return fmt.Sprintf("it is already connected to another agent with the ID %s", quote(ours.from))
	}
	return ""
}

func clusterDifference(ours, theirs hello) string {
	reads := func(h hello) string {
		if h.reads == "" {
			return "has not identified a cluster"
		}
		return "reads cluster " + quote(h.reads)
	}
	return fmt.Sprintf("it %s, and this agent %s", reads(theirs), reads(ours))
}

func settingDifferences(ours, theirs []Setting) []string {
	type pair struct{ here, there string }
	const unset = "not set"
	values := map[string]pair{}
	for _, setting := range ours {
		values[setting.Name] = pair{strconv.Quote(setting.Value), unset}
	}
	for _, setting := range theirs {
		both, found := values[setting.Name]
		if !found {
			both.here = unset
		}
		values[setting.Name] = pair{both.here, strconv.Quote(setting.Value)}
	}
	var causes []string
	for name, both := range values {
		if both.here != both.there {
			causes = append(causes, fmt.Sprintf("setting %s is %s here and %s there", quote(name), clip(both.here), clip(both.there)))
		}
	}
	slices.Sort(causes)
	return causes
}

func rosterDifference(ours, theirs []string) []string {
	if slices.Equal(ours, theirs) {
		return nil
	}
	// Long rosters are shown from just before the first name that differs.
	same := 0
	for same < min(len(ours), len(theirs)) && ours[same] == theirs[same] {
		same++
	}
	start := max(0, same-maxListed+2)
	return []string{fmt.Sprintf("the roster is %s here and %s there", excerpt(ours, start), excerpt(theirs, start))}
}

// Refusals quote what a stranger sent, so their size must not be up to it.
const (
	maxListed = 8
	maxQuoted = 100
)

func excerpt(names []string, start int) string {
	var parts []string
	if start > 0 {
		parts = append(parts, "...")
	}
	end := min(len(names), start+maxListed)
	for _, name := range names[start:end] {
		parts = append(parts, quote(name))
	}
	if end < len(names) {
		parts = append(parts, "...")
	}
	return "[" + strings.Join(parts, " ") + "]"
}

func quote(text string) string { return clip(strconv.Quote(text)) }

func clip(text string) string {
	if len(text) <= maxQuoted {
		return text
	}
	return strings.ToValidUTF8(text[:maxQuoted], "") + "..."
}
