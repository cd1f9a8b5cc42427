package bench

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

// scanCost is one Scan of about 50 slots. It counts what each node sends.
type scanCost struct {
	messages, bytes map[string]int
	began, ended    time.Duration
}

func simulateScan(size int) scanCost {
	config := sim.Config{Unjudged: true}
	for i := range size {
		config.Members = append(config.Members, fmt.Sprintf("n%05d", i))
	}
	var c *sim.Cluster
	cost, scanning := scanCost{messages: map[string]int{}, bytes: map[string]int{}}, false
	config.Observe = func(action sim.Action) {
		switch {
		case action.Name == "Begin" && cost.ended == 0 && strings.HasSuffix(c.State(action.Node).Query, "..60"):
			cost.began, scanning = c.Now(), true
		case action.Name == "Conclude" && scanning:
			cost.ended, scanning = c.Now(), false
		case scanning && (action.Message == "query" || action.Message == "summary"):
			cost.messages[action.Node]++
			cost.bytes[action.Node] += action.Size
		}
	}
	c = must(sim.New(config))
	for slot := uint64(1); slot <= 60; slot++ {
		value := fmt.Sprintf("%0*d", valueBytes, slot)
		c.Report(spec.Fact{Node: config.Members[size-1], Op: spec.Propose, Value: value})
		for _, name := range config.Members {
			c.Report(spec.Fact{Node: name, Op: spec.Decide, Slot: slot, Value: value})
		}
		if slot == 10 || slot == 60 {
			check(c.Run(time.Second))
		}
	}
	if through := c.Result(config.Members[size-1]).CertifiedThrough; through == nil || *through != 60 || cost.ended == 0 {
		panic("the slots were not certified by one scan")
	}
	return cost
}

var scaleSizes = []int{5, 10, 30, 100, 300, 1000, 3000, 10_000}

// BenchmarkScale counts, and so gives the same figures on every machine.
func BenchmarkScale(b *testing.B) {
	figures := map[string][]float64{}
	for _, size := range scaleSizes {
		b.Run(fmt.Sprint("nodes=", size), func(b *testing.B) {
			var cost scanCost
			for b.Loop() {
				cost = simulateScan(size)
			}
			report := func(value float64, unit string) {
				b.ReportMetric(value, unit)
				figures[unit] = append(figures[unit], value)
			}
			b.ReportMetric(0, "ns/op")
			for unit, counts := range map[string]map[string]int{"messages": cost.messages, "bytes": cost.bytes} {
				total, most := 0, 0
				for _, count := range counts {
					total, most = total+count, max(most, count)
				}
				report(float64(total)/float64(size), "mean-"+unit+"/node")
				report(float64(most), "most-"+unit+"/node")
			}
			report(float64((cost.ended-cost.began)/sim.Latency), "hops/round")
		})
	}
	if *plotFile != "" {
		const blue, orange = "#0060a0", "#b35c00"
		sent := func(unit string) []curve {
			return []curve{{"busiest node:", orange, figures["most-"+unit+"/node"]}, {"mean:", blue, figures["mean-"+unit+"/node"]}}
		}
		writePlot(*plotFile, []string{"Messages sent in a round", "Bytes sent in a round", "Time of a round"},
			sent("messages"), sent("bytes"), []curve{{"one-way delays:", blue, figures["hops/round"]}})
	}
}
