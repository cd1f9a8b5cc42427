package circuit

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Series is a run of rounds with a numbering of its own: round 7 per term and round 7
// per index have nothing to do with each other. Series 0 has no name.
type Series uint8

// SeriesCount bounds the series of one circuit, that without a name included.
const SeriesCount Series = 4

// In returns the part of the circuit that is evaluated in a series. It may be empty.
func (c Circuit) In(series Series) Circuit {
	switch {
	case series == 0:
		return Circuit{Aggregates: c.Aggregates, Predicates: c.Predicates}
	case int(series) <= len(c.Named):
		return c.Named[series-1]
	}
	return Circuit{}
}

// Part returns the series with a name, and its part of the circuit, which it adds if need be.
func (c *Circuit) Part(name string) (Series, *Circuit) {
	if name == "" {
		return 0, c
	}
	if c.index(name) < 0 {
		c.Named = append(c.Named, Circuit{Per: name})
	}
	return Series(c.index(name) + 1), &c.Named[c.index(name)]
}

func (c Circuit) index(name string) int {
	return slices.IndexFunc(c.Named, func(part Circuit) bool { return part.Per == name })
}

// SeriesOf finds the series that an observation names. A circuit with no named series ignores the name.
func (c Circuit) SeriesOf(name string) (Series, error) {
	if at := c.index(name); at >= 0 || len(c.Named) == 0 || name == "" && len(c.Predicates) > 0 {
		return Series(at + 1), nil
	}
	var names []string
	for _, part := range c.Named {
		names = append(names, part.Per)
	}
	if name == "" {
		return 0, errors.New(`"per" is missing: the predicates have rounds per ` + strings.Join(names, ", "))
	}
	return 0, fmt.Errorf("no predicate has rounds per %.40q, only per %s", name, strings.Join(names, ", "))
}

// Texts lists the predicates of every series.
func (c Circuit) Texts() (texts []string) {
	for _, predicate := range c.joined().Predicates {
		texts = append(texts, predicate.Text)
	}
	return texts
}

// joined has the aggregates and predicates of every series. It is for counting, and not for evaluation.
func (c Circuit) joined() Circuit {
	all := c.In(0)
	for _, part := range c.Named {
		all.Aggregates, all.Predicates = slices.Concat(all.Aggregates, part.Aggregates), slices.Concat(all.Predicates, part.Predicates)
	}
	return all
}

// CheckName refuses what cannot name a series.
func CheckName(name string) error {
	const letters, digits = "_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ", "0123456789"
	if name == "" || len(name) > 32 || strings.Trim(name, letters+digits) != "" || strings.Contains(digits, name[:1]) {
		return fmt.Errorf("%.40q cannot name rounds: a name has up to 32 letters, digits and underscores, and no digit first", name)
	}
	return nil
}

// AllowsSilence reports whether a member that observes nothing leaves no round open.
func (c Circuit) AllowsSilence() bool {
	strict := func(predicate Predicate) bool { return !predicate.AmongReporters && !c.isLocal(predicate) }
	return !c.IsEmpty() && !slices.ContainsFunc(c.Predicates, strict) &&
		!slices.ContainsFunc(c.Named, func(part Circuit) bool { return !part.AllowsSilence() })
}
