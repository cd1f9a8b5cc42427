package live

import (
	"log/slog"
	"time"

	"github.com/assent-go/assent/impl/internal/agent"
	"github.com/assent-go/assent/impl/internal/finding"
	"github.com/assent-go/assent/impl/internal/peer"
	"github.com/assent-go/assent/impl/internal/record"
)

// eventLog logs what an operator should hear of, and each thing only once.
type eventLog struct {
	logger *slog.Logger
	roster peer.Roster

	view uint64
	// first is the lowest violation at a slot that has been logged, and trees counts the others.
	first   finding.Key
	trees   int
	stalled uint32
	// quietUntil holds back the next warning about dropped facts.
	quietUntil             time.Duration
	warnedPrev, warnedWire bool
}

func (l *eventLog) note(machine *agent.Machine) {
	if view := machine.View(); view.ID != l.view {
		l.view = view.ID
		l.logger.Info("new view", "members", l.roster.Names(view.Members), "fallback_tree", view.Fallback)
	}
	findings := machine.Member().Findings()
	if len(findings.Tree) > l.trees {
		l.trees = len(findings.Tree)
		for _, violation := range findings.Tree {
			l.logger.Error("violation", "kind", violation.Kind, "detail", violation.Detail)
		}
	}
	if len(findings.Lowest) > 0 && findings.Lowest[0].Key != l.first {
		l.first = findings.Lowest[0].Key
		l.logger.Error("violation", "kind", l.first.Kind, "slot", l.first.Slot, "groups", findings.Lowest[0].Violation().Groups)
	}
	if news := machine.Member().News(); news != nil {
		if news.Standing.Stalled.Count > l.stalled {
			l.logger.Warn("members have stopped deciding while others go on", "members", news.Standing.Stalled.Names)
		}
		l.stalled = news.Standing.Stalled.Count
	}
}

func (l *eventLog) lost(now time.Duration) {
	if now >= l.quietUntil {
		l.quietUntil = now + time.Minute
		l.logger.Warn("facts were dropped: their slots are unknown here, and validity may be inconclusive for a while")
	}
}

func (l *eventLog) badPrev(decision record.Decision) {
	if !l.warnedPrev {
		l.warnedPrev = true
		l.logger.Error("a decision's Prev is not below its Slot: the decision is kept and Prev is ignored", "slot", decision.Slot, "prev", decision.Prev.Slot)
	}
}

func (l *eventLog) malformed(from peer.Rank, err error) {
	if !l.warnedWire {
		l.warnedWire = true
		l.logger.Error("a message was dropped", "from", l.roster[from], "cause", err)
	}
}
