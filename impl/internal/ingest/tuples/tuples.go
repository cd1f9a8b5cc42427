// Package tuples reads six-tuples, one node to an object, from any of the file
// forms that package input knows.
//
// It refuses only what is not a tuple. Whether the tuples make a tree is for the
// tree check to say, so a repeated ID or a negative distance is passed on.
package tuples

import (
	"bytes"
	"io"

	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/spec"
)

// Reader reads the tuples of one file.
type Reader struct {
	objects                                       *input.Reader
	id, members, root, parent, children, distance *input.Field

	// n nodes list n members each. Tuples that write the list alike share one copy.
	lastWritten []byte
	lastMembers []string
}

// NewReader reads from source, which errors call name.
func NewReader(source io.Reader, name string) *Reader {
	objects := input.NewReader(source, name)
	return &Reader{
		objects:  objects,
		id:       objects.Field("id"),
		members:  objects.Field("members"),
		root:     objects.Field("root"),
		parent:   objects.Field("parent"),
		children: objects.Field("children"),
		distance: objects.Field("distance"),
	}
}

// All reads every tuple. Their member lists must not be changed.
func (r *Reader) All() (tuples []spec.Tuple, err error) {
	for err = r.objects.Next(); err == nil; err = r.objects.Next() {
		tuple, err := r.read()
		if err != nil {
			return nil, err
		}
		tuples = append(tuples, tuple)
	}
	if err != io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
		return nil, err
	}
	return tuples, nil
}

// CutShort says, after All, where the input broke off. It is nil if it did not.
func (r *Reader) CutShort() error { return r.objects.CutShort() }

func (r *Reader) read() (tuple spec.Tuple, err error) {
	if tuple.ID, err = name(r.id); err != nil {
		return tuple, err
	}
	if tuple.Members, err = r.readMembers(); err != nil {
		return tuple, err
	}
	if tuple.Root, err = name(r.root); err != nil {
		return tuple, err
	}
	if tuple.Parent, err = r.readParent(tuple.ID == tuple.Root); err != nil {
		return tuple, err
	}
	if r.children.Given() {
		if tuple.Children, err = r.children.IDs(); err != nil {
			return tuple, err
		}
	}
	tuple.Distance, err = r.distance.Int()
	return tuple, err
}

func (r *Reader) readMembers() (_ []string, err error) {
	if r.lastMembers == nil || !bytes.Equal(r.members.Raw(), r.lastWritten) {
		r.lastMembers, err = r.members.IDs()
		r.lastWritten = append(r.lastWritten[:0], r.members.Raw()...)
	}
	return r.lastMembers, err
}

// readParent lets only the root leave the key out. At any other node that is
// more likely a misspelt key than a claim to have no parent.
func (r *Reader) readParent(isRoot bool) (*string, error) {
	if !r.parent.Given() && (isRoot || r.parent.Present()) {
		return nil, nil
	}
	parent, err := name(r.parent)
	return &parent, err
}

func name(field *input.Field) (string, error) {
	id, err := field.ID()
	return string(id), err
}
