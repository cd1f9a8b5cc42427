package etcdwatch

import "github.com/assent-go/assent/spec"

// require holds a finished result to RequireCompared. The agents cannot: to them
// an audit's hash is one slot, however many revisions it stands for.
func (c Config) require(result spec.Result) spec.Result {
	if shortfall := result.Compared.Shortfall(c.RequireCompared); shortfall != "" && result.Verdict != spec.Violated {
		result.Verdict, result.Reasons = spec.Inconclusive, append(result.Reasons, shortfall)
	}
	return result
}
