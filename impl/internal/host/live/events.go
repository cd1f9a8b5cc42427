package live

import (
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// eventLog logs what an operator should hear of, and each thing only once.
type eventLog struct {
	logger *slog.Logger
	// quietUntil holds back the next warning about dropped facts.
	quietUntil                time.Time
	warnedWire, warnedRefusal bool
	// These three are used from the node's goroutines.
	warnedPrev, warnedTimes, warnedObservation atomic.Bool
}

// logEvents is what has been logged of one log.
type logEvents struct {
	view, generation uint64
	// first is the lowest violation at a slot that has been logged, and term the lowest in a term. trees counts the others.
	first, term, round finding.Key
	trees              int
	stalled            uint32
}

// note logs only the violations of a log with a name. Its views and stalls come by the thousand, and are in its status.
func (s *served) note(logger *slog.Logger) {
	if s.Name() != "" && !s.Member().HasViolation() {
		return
	}
	if s.events == nil {
		s.events = &logEvents{}
	}
	if s.Name() == "" {
		s.events.noteView(logger, s.Machine)
	} else {
		logger = logger.With("log", s.Name())
	}
	s.events.noteViolations(logger, s.Machine)
}

func (l *logEvents) noteView(logger *slog.Logger, machine *agent.Machine) {
	if view := machine.View(); view.ID != l.view {
		l.view = view.ID
		logger.Info("new view", "members", machine.Config().Roster.Names(view.Members), "fallback_tree", view.Fallback)
	}
	if member := machine.Member(); member.Phase() != rounds.Uninformed {
		stalled := member.News().Survey.Stalled
		if stalled.Count > l.stalled {
			logger.Warn("members have stopped deciding while others go on", "members", stalled.Names)
		}
		l.stalled = stalled.Count
	}
}

func (l *logEvents) noteViolations(logger *slog.Logger, machine *agent.Machine) {
	findings := machine.Member().Findings()
	if findings.Generation != l.generation {
		l.generation, l.first, l.term, l.round, l.trees = findings.Generation, finding.Key{}, finding.Key{}, finding.Key{}, 0
	}
	if len(findings.Tree) > l.trees {
		l.trees = len(findings.Tree)
		for _, violation := range findings.Tree {
			logger.Error("violation", "kind", violation.Kind, "detail", violation.Detail)
		}
	}
	if len(findings.Lowest) > 0 && !findings.Lowest[0].Kind.HasSlot() && findings.Lowest[0].Key != l.term {
		l.term = findings.Lowest[0].Key
		logger.Error("violation", "kind", l.term.Kind, "term", l.term.Slot, "groups", findings.Lowest[0].Violation().Groups)
	}
	if at := slices.IndexFunc(findings.Lowest, func(f finding.Finding) bool { return f.HasSlot() }); at >= 0 && findings.Lowest[at].Key != l.first {
		l.first = findings.Lowest[at].Key
		evidence := slog.Any("groups", findings.Lowest[at].Violation().Groups)
		if l.first.Predicate != "" {
			evidence = slog.String("predicate", l.first.Predicate)
		}
		logger.Error("violation", "kind", l.first.Kind, "slot", l.first.Slot, evidence)
	}
	if at := slices.IndexFunc(findings.Lowest, func(f finding.Finding) bool { return f.Series != 0 }); at >= 0 && findings.Lowest[at].Key != l.round {
		l.round = findings.Lowest[at].Key
		logger.Error("violation", "kind", l.round.Kind, "per", l.round.Per, "round", l.round.Slot, "predicate", l.round.Predicate)
	}
}

func (l *eventLog) refused() {
	if !l.warnedRefusal {
		l.warnedRefusal = true
		l.logger.Error("facts were dropped: their log's name is too long or not UTF-8, or there are too many logs", "max_logs", spec.MaxLogs, "max_name_bytes", spec.MaxLogName)
	}
}

func (l *eventLog) lost() {
	if now := time.Now(); now.After(l.quietUntil) {
		l.quietUntil = now.Add(time.Minute)
		l.logger.Warn("facts were dropped: their slots are unknown here, and validity may be inconclusive for a while")
	}
}

func (l *eventLog) badPrev(slot, prev uint64) {
	if !l.warnedPrev.Swap(true) {
		l.logger.Error("a decision's Prev is not below its Slot: the decision is kept and Prev is ignored", "slot", slot, "prev", prev)
	}
}

func (l *eventLog) badTimes(op spec.Op, slot uint64, cause error) {
	if !l.warnedTimes.Swap(true) {
		l.logger.Error("an operation's times are ignored, so its order is not checked", "op", op, "slot", slot, "cause", cause)
	}
}

func (l *eventLog) foreignObservation() {
	if !l.warnedObservation.Swap(true) {
		l.logger.Error("an observation is ignored: it is not for the predicates that this agent was started with")
	}
}

func (l *eventLog) malformed(from string, err error) {
	if !l.warnedWire {
		l.warnedWire = true
		l.logger.Error("a message was dropped", "from", from, "cause", err)
	}
}
