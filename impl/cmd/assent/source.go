package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/assent-go/assent/impl/internal/ingest/events"
)

// source is a file named on the command line.
type source struct {
	// name is the path, or a description of standard input.
	name string
	// node is whom an event with no node belongs to, if anyone.
	node string
	// Exactly one of info and stdin is set.
	info  fs.FileInfo
	stdin io.Reader
}

// findSources looks at every path before any is read, so that a slip in the last
// does not come out after minutes. A file given twice is read once, since its
// proposals would otherwise count double.
func findSources(command *cobra.Command, paths []string) (sources []source, _ error) {
	for _, path := range paths {
		next, err := findSource(command, path)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(sources, next.same) {
			warn(command.ErrOrStderr(), next.name+" is given more than once, and is read once")
			continue
		}
		sources = append(sources, next)
	}
	return sources, nil
}

func findSource(command *cobra.Command, path string) (source, error) {
	if path == "-" {
		return source{name: "standard input", stdin: command.InOrStdin()}, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return source{}, cannotRead(path, err)
	}
	if info.IsDir() {
		return source{}, cannotRead(path, errors.New("it is a folder: name the files in it"))
	}
	return source{name: path, node: events.DefaultNode(path), info: info}, nil
}

func cannotRead(path string, err error) error {
	if inner, isPathError := errors.AsType[*fs.PathError](err); isPathError {
		err = inner.Err
	}
	return fmt.Errorf("cannot read %q: %w", path, err)
}

func (s source) same(other source) bool {
	if s.info == nil || other.info == nil {
		return s.info == other.info
	}
	return s.node == other.node && os.SameFile(s.info, other.info)
}

// isRegular reports whether the source has a size, and can be read again.
func (s source) isRegular() bool { return s.info != nil && s.info.Mode().IsRegular() }

// read calls use with the source open.
func (s source) read(use func(io.Reader) error) error {
	if s.stdin != nil {
		return use(s.stdin)
	}
	file, err := os.Open(s.name)
	if err != nil {
		return cannotRead(s.name, err)
	}
	defer func() { _ = file.Close() }() // Nothing was written.
	return use(file)
}
