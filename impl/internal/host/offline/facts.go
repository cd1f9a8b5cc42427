package offline

import (
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/spec"
)

// AddFact is [Check.Add] for a program that holds its facts in memory. An observation goes to [Check.AddRow] instead.
func (c *Check) AddFact(fact *spec.Fact) error {
	node, err := c.node(fact.Node)
	if err != nil || fact.Op == spec.Propose && !c.checks().Proposals() {
		return err
	}
	node.pending.Add(fact, c.options.Digest.Sum([]byte(fact.Value)))
	if len(node.pending.Facts)+len(node.pending.Operations) >= batchSize {
		node.flush(c.options.Once)
	}
	return nil
}

// AddRow takes an observation that has been worked out for this check's
// predicates, members and digest. The predicates need not have been given as text.
func (c *Check) AddRow(name string, row *circuit.Row) error {
	node, err := c.node(name)
	if err != nil {
		return err
	}
	node.observations = append(node.observations, circuit.Observe(digest.Digest{}, func(int, digest.Algorithm) circuit.Row { return *row }))
	return nil
}
