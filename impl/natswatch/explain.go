package natswatch

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

const (
	repairAdvice  = "back the stream up, and decide which replicas are right. docs/nats.md says how to have the others copied from them."
	restoreAdvice = "if the servers' files were put back from a copy, restart Assent. If not, messages that were stored have been lost or changed: keep the servers' logs."
)

// explain adds to a violation what the row behind it shows: the subjects, and which parts of the messages differ.
func explain(violation spec.Violation, r row, replicas []string, described *stream) spec.Violation {
	fields := r.differences()
	for group, members := range violation.Groups {
		if r.held[slices.Index(replicas, members[0])] == lacking {
			violation.Claims[group], fields = render.Empty, append(fields, "presence")
			watch.AddDetail(&violation, fmt.Sprintf("a message is missing on %s, and no removal or lag accounts for that", render.Names(members)))
		}
	}
	for _, m := range r.held {
		if isServed(m) {
			quoted := strconv.Quote(m.subject)
			watch.AddKey(&violation, spec.Difference{Key: quoted[1 : len(quoted)-1], Fields: fields})
		}
	}
	if !slices.ContainsFunc(described.Cluster.Followers, func(f peer) bool { return !f.Current }) {
		watch.AddDetail(&violation, fmt.Sprintf("the leader, %s, calls every replica current", render.Name(described.Cluster.Leader)))
	}
	violation.NextStep = repairAdvice
	return violation
}

// nothingCompared is the result when no replica has been read.
func nothingCompared(reasons ...string) spec.Result { return new(tally).result(reasons) }

// combine gives the result for an account, from those of its streams and what is in doubt besides.
func combine(streams map[string]spec.Result, doubts []string, evidence *spec.Evidence) spec.Result {
	result := agent.Doubted(spec.Combine(streams), doubts...)
	if len(streams) == 0 {
		result = nothingCompared(doubts...)
	}
	// A violation leaves no room for reasons, and must not hide what else was not compared.
	if result.Verdict == spec.Violated {
		unclear := map[string]spec.Result{}
		for name, stream := range streams {
			if stream.Verdict == spec.Inconclusive {
				unclear[name] = stream
			}
		}
		if evidence.Notes = append(evidence.Notes, doubts...); len(unclear) > 0 {
			evidence.Notes = append(evidence.Notes, spec.Combine(unclear).Reasons...)
		}
	}
	result.Evidence = evidence
	return result
}
