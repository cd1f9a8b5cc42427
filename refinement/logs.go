package refinement

import (
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/refinement/value"
)

// LinkedMachine is one log's part of the variable machine of Logs.tla, as it stands with another agent. The log may be nil.
func LinkedMachine(host *logs.Machine, log *logs.Log, other peer.Rank) value.Value {
	var present, apart, behind, renewed bool
	if log != nil {
		present = len(log.Peers()) > 0
		apart, behind, renewed = host.Link(log, other)
	}
	return value.Record(value.Fields{
		"list": value.Int(ListOf(log)), "present": value.Bool(present), "apart": value.Bool(apart), "behind": value.Bool(behind), "renewed": value.Bool(renewed),
	})
}

// ListOf numbers a log's members for Logs.tla: 1 is the two agents alone, 2 has a third, and 0 is no log.
func ListOf(log *logs.Log) int {
	if log == nil {
		return 0
	}
	return len(log.Config().Roster) - 1
}

// Catalog is one agent's part of the variable catalog of Catalog.tla. It is given the model's number for each record.
func Catalog(catalog *logs.Catalog, log string, nodes peer.Roster, ids map[uint64]int) value.Value {
	met := make([]value.Value, len(nodes))
	for n, node := range nodes {
		met[n] = value.Int(0)
		for _, meeting := range catalog.Met {
			if meeting.Name == node {
				met[n] = value.Int(ids[meeting.RecordID])
			}
		}
	}
	return value.Record(value.Fields{"lossy": value.Bool(catalog.Lossy), "retired": value.Bool(catalog.IsRetired(log)), "met": value.Tuple(met...)})
}

// CatalogedLog is its part of the variable log. The log may be nil.
func CatalogedLog(log *logs.Log, proposal string) value.Value {
	return value.Record(value.Fields{
		"begun":  value.Bool(log != nil),
		"holds":  value.Bool(log != nil && log.Member().Record().Proposed(Digest(proposal))),
		"losing": value.Bool(log != nil && log.Member().Gaps().Losing),
	})
}
