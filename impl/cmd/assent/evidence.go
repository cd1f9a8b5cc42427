package main

import (
	"io"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/present/evidence"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// findEvidence reads the files again, and does what it can. A claim stays a digest
// if it came through a pipe, or if its file has since changed or gone.
func findEvidence(result spec.Result, sources []source, mapping *events.Mapping, algorithm digest.Algorithm) map[render.Claim]render.Evidence {
	search := evidence.NewSearch(result, algorithm)
	for _, from := range sources {
		if !from.isRegular() || search.Done() {
			continue
		}
		_ = from.read(func(file io.Reader) error {
			for reader := events.NewFileReader(file, from.name, from.node, mapping); !search.Done(); {
				event, err := reader.Next()
				if err != nil {
					return err
				}
				search.Offer(event, from.name, reader.Line())
			}
			return nil
		})
	}
	return search.Found()
}
