package spec

import (
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"
)

// The limits on independent logs.
const (
	// MaxLogs is how many one result speaks for.
	MaxLogs = 100_000
	// MaxLogName is the longest name, in bytes.
	MaxLogName = 256
)

// CheckLogName refuses what cannot name a log. A name is text: never a number or a path.
func CheckLogName(name string) error {
	switch {
	case len(name) > MaxLogName:
		return fmt.Errorf("the log's name %.20q... has %d bytes: the limit is %d", name, len(name), MaxLogName)
	case !utf8.ValidString(name):
		return fmt.Errorf("the log's name %q is not UTF-8", name)
	}
	return nil
}

// LogCounts counts logs by their verdicts.
type LogCounts struct {
	Certified    int `json:"certified"`
	Violated     int `json:"violation"`
	Inconclusive int `json:"inconclusive"`
}

// Total counts them all.
func (c LogCounts) Total() int { return c.Certified + c.Violated + c.Inconclusive }

// Combine gives the result for independent logs, by name: the worst of their verdicts.
//
// Every log's first violation comes before any log's second, so that one that has diverged
// hides no other. Slots of different logs have nothing to do with each other, so only
// a single log has a CertifiedThrough.
func Combine(logs map[string]Result) Result {
	var violations []Violation
	var reasons []string
	var sum Result
	var counts LogCounts
	names := slices.Sorted(maps.Keys(logs))
	for _, name := range names {
		log := logs[name]
		counts.add(log.Verdict)
		sum.add(log)
		for _, reason := range log.Reasons {
			reasons = append(reasons, fmt.Sprintf("log %q: %s", name, reason))
		}
	}
	for rank, left := 0, names; len(left) > 0; rank++ {
		left = slices.DeleteFunc(left, func(name string) bool { return len(logs[name].Violations) <= rank })
		for _, name := range left {
			violations = append(violations, logs[name].Violations[rank])
			violations[len(violations)-1].Log = name
		}
	}
	if more := len(reasons) - MaxViolations; more > 0 {
		reasons = append(reasons[:MaxViolations], fmt.Sprintf("and %d more", more))
	} else if len(logs) == 0 {
		reasons = []string{"no decision was reported"}
	}
	result := NewResult(violations, reasons)
	result.MoreViolations += sum.MoreViolations
	result.Compared, result.OwnClocks, result.Logs = sum.Compared, sum.OwnClocks, &counts
	result.Checked, result.NotChecked = append(result.Checked, sum.Checked...), append(result.NotChecked, sum.NotChecked...)
	if len(logs) == 1 {
		result.CertifiedThrough = sum.CertifiedThrough
	}
	return result
}

func (c *LogCounts) add(verdict Verdict) {
	switch verdict {
	case Certified:
		c.Certified++
	case Violated:
		c.Violated++
	default:
		c.Inconclusive++
	}
}

// add sums up what two results speak for.
func (r *Result) add(log Result) {
	r.CertifiedThrough = log.CertifiedThrough
	r.MoreViolations += log.MoreViolations
	r.Compared.Slots += log.Compared.Slots
	r.Compared.ByAll += log.Compared.ByAll
	r.Compared.BySome += log.Compared.BySome
	r.Compared.Alone += log.Compared.Alone
	r.Compared.Expired += log.Compared.Expired
	r.Checked, r.NotChecked = union(r.Checked, log.Checked), union(r.NotChecked, log.NotChecked)
	r.OwnClocks = r.OwnClocks || log.OwnClocks
}

func union(kinds, more []Kind) []Kind {
	for _, kind := range more {
		if !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
		}
	}
	return kinds
}
