package dbfile

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"os"
	"unicode"
)

// Bolt writes its structures as they lie in memory.
var native = binary.NativeEndian

const (
	boltMagic   = 0xED0CDAED
	boltVersion = 2

	minPageSize, maxPageSize = 1 << 10, 1 << 24
)

// A metaPage is how page 0 and page 1 begin. Commits write to them in turn, and
// the later of the valid ones is in force.
type metaPage struct {
	_                           [pageHeaderSize]byte
	Magic, Version, PageSize, _ uint32
	Root, _, _, Pages, Commit   uint64
	Checksum                    uint64 // FNV-1a, from Magic to Commit
}

// A header is what is known of a file before any page of its tree is read.
type header struct {
	fileSize int64
	pageSize int64
	pages    uint64 // all of these lie within the file
	root     uint64 // the page where the tree of buckets starts
}

// readHeader finds the meta page that bbolt will use, and checks that the file
// is as long as that page says.
func readHeader(file *os.File) (header, error) {
	meta, found := currentMeta(file)
	if !found {
		return header{}, whyNoMeta(file)
	}
	// A running member grows the file before it writes the meta page, so with the
	// size read second, its file never seems cut short.
	info, err := file.Stat()
	if err != nil {
		return header{}, err
	}
	h := header{fileSize: info.Size(), pageSize: int64(meta.PageSize), pages: meta.Pages, root: meta.Root}
	if uint64(h.fileSize/h.pageSize) < h.pages {
		return header{}, fmt.Errorf("cut short: it has %d bytes, but its header counts %d pages of %d bytes", h.fileSize, h.pages, h.pageSize)
	}
	if rest := h.fileSize % h.pageSize; rest != 0 && !h.hasChecksum() {
		return header{}, fmt.Errorf("cut short or added to: %d bytes follow the last whole page, where a member's file has none and a snapshot has %d", rest, sha256.Size)
	}
	return h, nil
}

// hasChecksum tells a snapshot, whose pages are followed by their SHA-256.
func (h header) hasChecksum() bool { return h.fileSize%h.pageSize == sha256.Size }

func currentMeta(file io.ReaderAt) (metaPage, bool) {
	if first, valid := readMetaPage(file, 0); valid {
		if second, valid := readMetaPage(file, int64(first.PageSize)); valid && second.Commit > first.Commit {
			return second, second.PageSize == first.PageSize
		}
		return first, true
	}
	// A crash can tear page 0. Without it, only trial shows where page 1 starts.
	for size := int64(minPageSize); size <= maxPageSize; size *= 2 {
		if second, valid := readMetaPage(file, size); valid {
			return second, int64(second.PageSize) == size
		}
	}
	return metaPage{}, false
}

func readMetaPage(file io.ReaderAt, offset int64) (meta metaPage, valid bool) {
	raw := make([]byte, binary.Size(meta))
	if _, err := file.ReadAt(raw, offset); err != nil {
		return meta, false
	}
	if _, err := binary.Decode(raw, native, &meta); err != nil {
		return meta, false
	}
	sum := fnv.New64a()
	sum.Write(raw[pageHeaderSize : len(raw)-8])
	return meta, meta.Magic == boltMagic && meta.Version == boltVersion && meta.Checksum == sum.Sum64() &&
		minPageSize <= meta.PageSize && meta.PageSize <= maxPageSize
}

// whyNoMeta says what a file without a valid meta page seems to be.
func whyNoMeta(file io.ReaderAt) error {
	start := make([]byte, 512)
	n, err := file.ReadAt(start, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	start = start[:n]
	has := func(offset int, mark string) bool { return bytes.HasPrefix(start[min(offset, n):], []byte(mark)) }
	isBolt := has(pageHeaderSize, string(native.AppendUint32(nil, boltMagic)))
	switch {
	case n == 0:
		return errors.New("the file is empty")
	case isBolt && n < binary.Size(metaPage{}):
		return fmt.Errorf("cut short: it has only %d bytes", n)
	case isBolt:
		return errors.New("damaged: neither of its two header pages is valid")
	case has(0, "\x1f\x8b"):
		return errors.New("not a bolt database but a gzip file: unpack it first")
	case has(0, "PK\x03\x04"):
		return errors.New("not a bolt database but a zip archive: unpack it first")
	case has(257, "ustar"):
		return errors.New("not a bolt database but a tar archive: unpack it first")
	case !bytes.ContainsFunc(start, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return errors.New("not a bolt database but text: give a snapshot, a member/snap/db or a data directory")
	default:
		return errors.New("not a bolt database: give a snapshot, a member/snap/db or a data directory")
	}
}

// readThrough reads the pages in order, and checks a snapshot's SHA-256. A
// member's file has none, but it is read too: bbolt turns off read-ahead, so it
// would fetch a file that is not in the cache one page at a time.
func readThrough(ctx context.Context, file io.ReaderAt, h header) error {
	sum := sha256.New()
	sink, end := io.Discard, int64(h.pages)*h.pageSize
	if h.hasChecksum() {
		sink, end = sum, h.fileSize-sha256.Size
	}
	const stride = 4 << 20
	for offset := int64(0); offset < end; offset += stride {
		if err := ctx.Err(); err != nil {
			return err
		}
		if _, err := io.Copy(sink, io.NewSectionReader(file, offset, min(stride, end-offset))); err != nil {
			return err
		}
	}
	if !h.hasChecksum() {
		return nil
	}
	stored := make([]byte, sha256.Size)
	if _, err := file.ReadAt(stored, end); err != nil {
		return err
	}
	if !bytes.Equal(stored, sum.Sum(nil)) {
		return errors.New("damaged: the snapshot does not match the SHA-256 at its end, so it has changed since etcd wrote it")
	}
	return nil
}
