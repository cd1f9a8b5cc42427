package journal

import (
	"fmt"
	"hash/crc32"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/digest"
)

const (
	magic = "Assent journal\n"
	// formatVersion changes with any change to blocks or items.
	formatVersion = 2
	// oldestVersion is the first that can still be read.
	oldestVersion = 1
	// headSeed is the seed of a file's first block, which must be readable by anyone.
	headSeed = 0
)

// head is the payload of a file's first block.
type head struct {
	// Every version starts with these two.
	magic   string
	version uint32
	Identity
}

func headOf(identity Identity) head { return head{magic, formatVersion, identity} }

func (h *head) visit(c *codec.Codec) {
	c.String(&h.magic)
	if codec.Number(c, &h.version); !h.isKnown() {
		return
	}
	c.String(&h.ID)
	c.String(&h.Cluster)
	codec.Number(c, &h.Incarnation)
	codec.Enum(c, &h.Digest, digest.SHA256, "digest")
}

func (h head) appendTo(buffer []byte) []byte {
	encoder := codec.Encoder(buffer)
	h.visit(&encoder)
	return encoder.Encoded()
}

func (h head) isKnown() bool { return oldestVersion <= h.version && h.version <= formatVersion }

// seed is the seed of all other blocks. It is the same in every version.
func (h head) seed() uint32 {
	h.version = oldestVersion
	return crc32.Checksum(h.appendTo(nil), castagnoli)
}

// readHead returns the size of the first block, which is zero if it cannot be read.
func readHead(data []byte) (h head, size int) {
	payload, found := readBlock(data, headSeed)
	decoder := codec.Decoder(payload)
	h.visit(&decoder)
	if found != intact || h.magic != magic || h.isKnown() && decoder.Finish() != nil {
		return head{}, 0
	}
	return h, headerSize + len(payload)
}

// objection says why an agent may not use a journal. An earlier incarnation is no objection.
func (h head) objection(ours Identity) error {
	switch {
	case !h.isKnown():
		return fmt.Errorf("its format has version %d, and this release reads versions %d to %d", h.version, oldestVersion, formatVersion)
	case h.ID != ours.ID:
		return fmt.Errorf("it belongs to agent %q, and this is %q", h.ID, ours.ID)
	case h.Cluster != ours.Cluster:
		return fmt.Errorf("it belongs to cluster %q, and this is %q", h.Cluster, ours.Cluster)
	case h.Incarnation > ours.Incarnation:
		return fmt.Errorf("it belongs to incarnation %d, which is later than %d", h.Incarnation, ours.Incarnation)
	case h.Incarnation == ours.Incarnation && h.Digest != ours.Digest:
		return fmt.Errorf("it holds %v digests, and a change to %v needs a new incarnation", h.Digest, ours.Digest)
	}
	return nil
}
