// Package metrics gives a status to Prometheus. docs/operating.md lists the series.
package metrics

import (
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/assent-go/assent/spec"
)

// Collector reads the status once a scrape, so that all series agree.
type Collector func() spec.Status

// series is one metric, and the way to its samples.
type series struct {
	description *prometheus.Desc
	kind        prometheus.ValueType
	samples     func(status *spec.Status, emit func(value float64, labels ...string))
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("assent_"+name, help, labels, nil)
}

func counter(name, help string, of func(*spec.Counters) uint64) series {
	return series{describe(name+"_total", help), prometheus.CounterValue, func(status *spec.Status, emit func(float64, ...string)) {
		emit(float64(of(&status.Counters)))
	}}
}

// gauge has no sample while its function gives nil.
func gauge[N int | uint64](name, help string, of func(*spec.Status) *N) series {
	return series{describe(name, help), prometheus.GaugeValue, func(status *spec.Status, emit func(float64, ...string)) {
		if value := of(status); value != nil {
			emit(float64(*value))
		}
	}}
}

// flags has a sample of 0 or 1 for each value of a label.
func flags(name, help, label string, of func(*spec.Status) (all, set []string)) series {
	return series{describe(name, help, label), prometheus.GaugeValue, func(status *spec.Status, emit func(float64, ...string)) {
		all, set := of(status)
		for _, value := range all {
			if slices.Contains(set, value) {
				emit(1, value)
			} else {
				emit(0, value)
			}
		}
	}}
}

// ofAnyone is what both an agent and a monitor of a stock server have.
var ofAnyone = []series{
	flags("verdict", "1 for the present verdict.", "verdict", func(s *spec.Status) (_, _ []string) {
		return []string{string(spec.Certified), string(spec.Violated), string(spec.Inconclusive)}, []string{string(s.Verdict)}
	}),
	gauge("violations", "Violations that nobody has acknowledged.", func(s *spec.Status) *uint64 {
		return new(uint64(len(s.Violations)) + s.MoreViolations)
	}),
	{describe("first_violation_slot", "The slot of the first violation.", "kind"), prometheus.GaugeValue, func(s *spec.Status, emit func(float64, ...string)) {
		if first := slices.IndexFunc(s.Violations, spec.Violation.HasSlot); first >= 0 {
			emit(float64(s.Violations[first].Slot), string(s.Violations[first].Kind))
		}
	}},
	gauge("certified_slot", "The slot through which the whole roster is certified.", func(s *spec.Status) *uint64 { return s.CertifiedThrough }),
	{describe("compared_slots", "Retained slots with a value, by how many members have a claim there: all, some or one.", "members"), prometheus.GaugeValue, func(s *spec.Status, emit func(float64, ...string)) {
		emit(float64(s.Compared.ByAll), "all")
		emit(float64(s.Compared.BySome), "some")
		emit(float64(s.Compared.Alone), "one")
	}},
	gauge("expired_slots", "Slots, of any lane, that left retention with a question open, and are not acknowledged.", func(s *spec.Status) *uint64 { return &s.Compared.Expired }),
	flags("checked", "1 for a promise that is being checked, and 0 for one that is left out.", "kind", func(s *spec.Status) (all, set []string) {
		for _, kind := range slices.Concat(s.Checked, s.NotChecked) {
			all = append(all, string(kind))
			if !slices.Contains(s.NotChecked, kind) {
				set = append(set, string(kind))
			}
		}
		return slices.Compact(slices.Sorted(slices.Values(all))), set
	}),
	{describe("logs", "Logs by their verdicts, if any has a name.", "verdict"), prometheus.GaugeValue, func(s *spec.Status, emit func(float64, ...string)) {
		if s.Logs != nil {
			emit(float64(s.Logs.Certified), string(spec.Certified))
			emit(float64(s.Logs.Violated), string(spec.Violated))
			emit(float64(s.Logs.Inconclusive), string(spec.Inconclusive))
		}
	}},
	{describe("log_violated", "1 for each named log of which the status lists a violation.", "log"), prometheus.GaugeValue, func(s *spec.Status, emit func(float64, ...string)) {
		seen := map[string]bool{"": true}
		for _, violation := range s.Violations {
			if !seen[violation.Log] {
				seen[violation.Log] = true
				emit(1, violation.Log)
			}
		}
	}},
	gauge("problems", "Refused peers and troubles with the journal, which the status lists.", func(s *spec.Status) *int { return new(len(s.Problems)) }),
}

// ofAgent is left out where no agent speaks, since it would show every member as absent.
var ofAgent = []series{
	gauge("covered_slot", "The slot through which the members who are present are certified.", func(s *spec.Status) *uint64 { return s.Coverage.Through }),
	gauge("validity_from_slot", "The first slot whose validity is checked.", func(s *spec.Status) *uint64 { return s.Coverage.ValidityFrom }),
	gauge("retained_from_slot", "The first slot that this agent has not let go of.", func(s *spec.Status) *uint64 { return &s.Coverage.RetainedFrom }),
	gauge("state_compared_slot", "The highest slot at which this node's state digest has met another's.", func(s *spec.Status) *uint64 { return s.Coverage.StateCompared }),
	flags("member_present", "1 if the member is being compared.", "member", func(s *spec.Status) (_, _ []string) { return s.Members, s.Coverage.Members }),
	flags("member_stalled", "1 if the member has stopped deciding while others go on.", "member", func(s *spec.Status) (_, _ []string) { return s.Members, s.Stalled }),
	flags("member_lossy", "1 if the member has lately dropped facts.", "member", func(s *spec.Status) (_, _ []string) { return s.Members, s.Lossy }),
	{describe("member_decided_slot", "The highest slot that the member has decided.", "member"), prometheus.GaugeValue, func(s *spec.Status, emit func(float64, ...string)) {
		for _, member := range s.Tree {
			if member.Decided != nil {
				emit(float64(*member.Decided), member.ID)
			}
		}
	}},
	counter("proposals", "Proposals reported to this agent.", func(c *spec.Counters) uint64 { return c.Proposals }),
	counter("decisions", "Decisions reported to this agent.", func(c *spec.Counters) uint64 { return c.Decisions }),
	counter("states", "State digests reported to this agent.", func(c *spec.Counters) uint64 { return c.States }),
	counter("observations", "Observations reported to this agent.", func(c *spec.Counters) uint64 { return c.Observations }),
	counter("acks", "Acknowledged writes reported to this agent.", func(c *spec.Counters) uint64 { return c.Acks }),
	counter("reads", "Reads reported to this agent.", func(c *spec.Counters) uint64 { return c.Reads }),
	counter("rejects", "Failed writes reported to this agent.", func(c *spec.Counters) uint64 { return c.Rejects }),
	counter("leads", "Won terms reported to this agent.", func(c *spec.Counters) uint64 { return c.Leads }),
	counter("dropped_facts", "Facts that this agent could not keep up with.", func(c *spec.Counters) uint64 { return c.Dropped }),
	counter("rounds", "Rounds that this agent has answered.", func(c *spec.Counters) uint64 { return c.Rounds }),
	counter("views", "Views that this agent has entered.", func(c *spec.Counters) uint64 { return c.Views }),
	counter("sent_messages", "Messages sent to other agents.", func(c *spec.Counters) uint64 { return c.MessagesSent }),
	counter("sent_bytes", "Bytes sent to other agents, before TLS.", func(c *spec.Counters) uint64 { return c.BytesSent }),
}

// Describe is for Prometheus.
func (Collector) Describe(descriptions chan<- *prometheus.Desc) {
	for _, metric := range slices.Concat(ofAnyone, ofAgent, ofServers) {
		descriptions <- metric.description
	}
}

// Collect is for Prometheus.
func (c Collector) Collect(samples chan<- prometheus.Metric) {
	status := c()
	shown := slices.Concat(ofAnyone, ofServers)
	if status.ID != "" {
		shown = append(shown, ofAgent...)
	}
	for _, metric := range shown {
		metric.samples(&status, func(value float64, labels ...string) {
			for i := range labels {
				labels[i] = strings.ToValidUTF8(labels[i], "\ufffd")
			}
			samples <- prometheus.MustNewConstMetric(metric.description, metric.kind, value, labels...)
		})
	}
}
