package member

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

// Scanned returns the range that the member gave a digest for in its last round, if it did.
func (m *Machine) Scanned() (slots.Range, bool) { return m.view.answered.Range, m.view.held }

// Completeness says where the member's record of proposals can be relied on.
func (m *Machine) Completeness() query.Completeness { return m.completeness() }
