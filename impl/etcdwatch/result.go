package etcdwatch

import (
	"slices"

	"github.com/assent-go/assent/spec"
)

// nothingCompared is the result when no member has been read.
func nothingCompared(reasons ...string) spec.Result {
	result := spec.NewResult(nil, reasons)
	result.NotChecked = []spec.Kind{spec.Validity}
	return result
}

// hashed takes the result of comparing one hash from each member, as if it were a
// slot. A hash stands for the stored keys, and for so many revisions since the last compaction.
func hashed(result spec.Result, revisions uint64, members int) spec.Result {
	compared := &result.Compared
	compared.Slots, compared.ByAll = revisions, compared.ByAll*revisions
	compared.BySome, compared.Alone = compared.BySome*revisions, compared.Alone*revisions
	if revisions == 0 {
		result.Checked = []spec.Kind{}
	}
	if members > 1 {
		result.Checked = append(result.Checked, spec.StateDigest)
	}
	return result
}

// alsoChecked adds the kinds that another result has checked.
func alsoChecked(result, other spec.Result) spec.Result {
	for _, kind := range other.Checked {
		if !slices.Contains(result.Checked, kind) {
			result.Checked = append(slices.Clip(result.Checked), kind)
		}
	}
	return result
}

// require holds a finished result to RequireCompared. The agents cannot: to them
// an audit's hash is one slot, however many revisions it stands for.
func (c Config) require(result spec.Result) spec.Result {
	if shortfall := result.Compared.Shortfall(c.RequireCompared); shortfall != "" && result.Verdict != spec.Violated {
		result.Verdict, result.Reasons = spec.Inconclusive, append(result.Reasons, shortfall)
	}
	return result
}
