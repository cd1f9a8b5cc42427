package dbfile

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"go.etcd.io/bbolt"
)

// A page of the tree is a header, a table of elements, and then the elements'
// keys and values. It may overflow into the pages after it.
//
//	header          ID (8 bytes), kind (2), elements (2), overflow pages (4)
//	branch element  offset from here to the key (4), key size (4), child page (8)
//	leaf element    flags (4), offset from here to the key (4), key size (4), value size (4)
//
// A leaf's value follows its key. If the value is a bucket, it is the bucket's
// root page (8) and a counter (8). A small bucket has the root 0, and its only
// leaf follows inline.
const (
	pageHeaderSize, elementSize, bucketHeaderSize = 16, 16, 16

	branchPage, leafPage = 1, 2
	bucketFlag           = 1

	// maxDepth is more than any balanced tree needs.
	maxDepth = 64
)

// checkPages walks every page that bbolt can reach, without bbolt. Its cursors
// follow a cycle until the stack or the memory runs out, which nothing can
// recover from, and they silently miss keys that are out of order.
func checkPages(ctx context.Context, file io.ReaderAt, h header) error {
	w := walk{file: file, header: h, seen: make([]bool, h.pages)}
	return w.visit(ctx, h.root, bounds{}, 0)
}

type walk struct {
	file io.ReaderAt
	header
	seen []bool // by page ID
}

// bounds admit the keys from low up to but not including high. Nil is no bound.
type bounds struct{ low, high []byte }

// A page is a stretch of the file, of which the start has been read.
type page struct {
	id           uint64 // for an inline leaf, that of the page around it
	offset, size int64
	start        []byte
}

func (p page) kind() uint16    { return native.Uint16(p.start[8:]) }
func (p page) count() int64    { return int64(native.Uint16(p.start[10:])) }
func (p page) overflow() int64 { return int64(native.Uint32(p.start[12:])) }

type element struct {
	key                    []byte
	child                  uint64 // in a branch
	isBucket               bool   // in a leaf
	valueOffset, valueSize int64  // in a leaf, from the start of the page
}

func damagedPage(id uint64, how string) error { return fmt.Errorf("damaged: page %d %s", id, how) }

func (w *walk) visit(ctx context.Context, id uint64, within bounds, depth int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	p, err := w.claim(id)
	if err != nil {
		return err
	}
	return w.descend(ctx, p, within, depth)
}

// claim reads a page that nothing else has referred to.
func (w *walk) claim(id uint64) (page, error) {
	if id < 2 || id >= w.pages {
		return page{}, damagedPage(id, "is referred to, but is not among the file's data pages")
	}
	p := page{id: id, offset: int64(id) * w.pageSize, start: make([]byte, w.pageSize)}
	if _, err := w.file.ReadAt(p.start, p.offset); err != nil {
		return page{}, err
	}
	last := id + uint64(p.overflow())
	if native.Uint64(p.start) != id || last >= w.pages || p.kind() != branchPage && p.kind() != leafPage {
		return page{}, damagedPage(id, "has an invalid header")
	}
	for covered := id; covered <= last; covered++ {
		if w.seen[covered] {
			return page{}, damagedPage(covered, "is referred to twice")
		}
		w.seen[covered] = true
	}
	p.size = (1 + p.overflow()) * w.pageSize
	return p, nil
}

// descend checks a page's elements and all that lies below them.
func (w *walk) descend(ctx context.Context, p page, within bounds, depth int) error {
	if depth > maxDepth {
		return damagedPage(p.id, "lies too deep in the tree")
	}
	elements, err := w.elements(p, within)
	if err != nil {
		return err
	}
	for i, e := range elements {
		switch {
		case p.kind() == branchPage && i+1 < len(elements):
			err = w.visit(ctx, e.child, bounds{e.key, elements[i+1].key}, depth+1)
		case p.kind() == branchPage:
			err = w.visit(ctx, e.child, bounds{e.key, within.high}, depth+1)
		case e.isBucket:
			err = w.visitBucket(ctx, p, e, depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *walk) visitBucket(ctx context.Context, p page, e element, depth int) error {
	value, err := w.part(p, e.valueOffset, min(e.valueSize, w.pageSize))
	if err != nil {
		return err
	}
	if len(value) >= bucketHeaderSize && native.Uint64(value) != 0 {
		return w.visit(ctx, native.Uint64(value), bounds{}, depth)
	}
	if len(value) >= bucketHeaderSize+pageHeaderSize {
		inline := page{id: p.id, offset: p.offset + e.valueOffset + bucketHeaderSize, size: e.valueSize - bucketHeaderSize, start: value[bucketHeaderSize:]}
		if inline.kind() == leafPage {
			return w.descend(ctx, inline, bounds{}, depth)
		}
	}
	return damagedPage(p.id, "holds an invalid bucket")
}

// elements decodes a page's table. Bolt packs the keys and values right after
// it, in order and with no gaps, so one changed offset or size shows.
func (w *walk) elements(p page, within bounds) ([]element, error) {
	if p.kind() == branchPage && p.count() == 0 {
		return nil, damagedPage(p.id, "is a branch with no children")
	}
	table, err := w.part(p, pageHeaderSize, p.count()*elementSize)
	if err != nil {
		return nil, err
	}
	elements := make([]element, p.count())
	next := pageHeaderSize + int64(len(table))
	for i := range elements {
		e, raw := &elements[i], table[i*elementSize:]
		if p.kind() == branchPage {
			e.child = native.Uint64(raw[8:])
		} else {
			e.isBucket, e.valueSize = native.Uint32(raw)&bucketFlag != 0, int64(native.Uint32(raw[12:]))
			raw = raw[4:]
		}
		keyOffset, keySize := int64(pageHeaderSize+i*elementSize)+int64(native.Uint32(raw)), int64(native.Uint32(raw[4:]))
		e.valueOffset = keyOffset + keySize
		if keyOffset != next || keySize == 0 || keySize > bbolt.MaxKeySize || e.valueOffset+e.valueSize > p.size {
			return nil, damagedPage(p.id, "has a record out of place")
		}
		next = e.valueOffset + e.valueSize
		if e.key, err = w.part(p, keyOffset, keySize); err != nil {
			return nil, err
		}
		if !within.admit(e.key) || i > 0 && bytes.Compare(elements[i-1].key, e.key) >= 0 {
			return nil, damagedPage(p.id, "has keys out of order")
		}
	}
	return elements, nil
}

func (b bounds) admit(key []byte) bool {
	return bytes.Compare(b.low, key) <= 0 && (b.high == nil || bytes.Compare(key, b.high) < 0)
}

// part gives some bytes of a page.
func (w *walk) part(p page, offset, size int64) ([]byte, error) {
	switch end := offset + size; {
	case end > p.size:
		return nil, damagedPage(p.id, "has more in it than fits")
	case end <= int64(len(p.start)):
		return p.start[offset:end], nil
	}
	part := make([]byte, size)
	_, err := w.file.ReadAt(part, p.offset+offset)
	return part, err
}
