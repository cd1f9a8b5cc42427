package auditor

import (
	"iter"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

// Suspects visits the violations that an item of [Machine.Agenda] is to name,
// each with its offending value if it has one.
func (m *Machine) Suspects(item int) iter.Seq2[finding.Key, digest.Digest] {
	return func(yield func(finding.Key, digest.Digest) bool) {
		for _, suspect := range m.agenda[len(m.agenda)-1-item].suspects {
			if !yield(suspect.Key, suspect.value) {
				return
			}
		}
	}
}

// News returns what the members will hold once they have learnt [Machine.Outcome].
func (m *Machine) News() *query.News { return new(m.news) }
