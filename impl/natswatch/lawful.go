package natswatch

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
)

// law has the rules by which each replica of a stream may drop a message in its own time.
type law struct {
	stream *stream
	// margin allows for the servers' clocks.
	margin time.Duration
	// consumers is the stream's own, if they have a say in what it keeps.
	consumers []consumer
}

func (s *session) lawOf(ctx context.Context, described *stream) (law, error) {
	rules := law{stream: described, margin: s.Settle}
	for !described.keepsAll() {
		page, err := ask[struct {
			Total     int
			Consumers []consumer
			Missing   []string
		}](ctx, s, "CONSUMER.LIST."+described.Config.Name, fmt.Appendf(nil, `{"offset":%d}`, len(rules.consumers)))
		if err != nil {
			return rules, fmt.Errorf("its replicas differ, and its consumers cannot be listed: %w", err)
		} else if len(page.Missing) > 0 {
			return rules, fmt.Errorf("its replicas differ, and its consumer %q does not say what has been acknowledged", page.Missing[0])
		}
		if rules.consumers = append(rules.consumers, page.Consumers...); len(page.Consumers) == 0 || len(rules.consumers) >= page.Total {
			break
		}
	}
	return rules, nil
}

// allows reports whether some replicas may lack a message that others still serve.
func (l law) allows(r row, replicas []string) bool {
	leader := slices.Index(replicas, l.stream.Cluster.Leader)
	return l.isExpiring(r.first()) || !l.stream.keepsAll() && l.isConsumed(r.first(), leader >= 0 && r.held[leader] == nil)
}

// isExpiring reports whether a message has reached its age on some server's clock.
func (l law) isExpiring(m *message) bool {
	lives := []time.Duration{l.stream.Config.MaxAge}
	if l.stream.Config.AllowTTL && m.ttl < 0 {
		return false
	} else if l.stream.Config.AllowTTL {
		lives = append(lives, m.ttl)
	}
	age := l.stream.Now.Sub(time.Unix(0, m.time))
	return slices.ContainsFunc(lives, func(life time.Duration) bool { return life > 0 && age+l.margin >= life })
}

// isConsumed reports whether no consumer is owed a message. A replica may keep such a one until its next clean-up.
//
// A consumer tells only through which sequence all is acknowledged. A later message
// that it has delivered counts as acknowledged if the leader has dropped it.
func (l law) isConsumed(m *message, droppedByLeader bool) bool {
	wanted := false
	for _, c := range l.consumers {
		if !c.wants(m.subject) {
			continue
		}
		if wanted = true; m.sequence > c.AckFloor.Sequence && (m.sequence > c.Delivered.Sequence || !droppedByLeader) {
			return false
		}
	}
	// A work queue keeps a message until there is a consumer for it.
	return wanted || l.stream.Config.Retention == "interest"
}

func (c consumer) wants(subject string) bool {
	if c.Config.Filter != "" {
		return fits(subject, c.Config.Filter)
	}
	return len(c.Config.Filters) == 0 || slices.ContainsFunc(c.Config.Filters, func(filter string) bool { return fits(subject, filter) })
}

// fits matches a subject, in which * stands for one token and > for all the rest.
func fits(subject, filter string) bool {
	tokens, wanted := strings.Split(subject, "."), strings.Split(filter, ".")
	if last := len(wanted) - 1; wanted[last] == ">" && len(tokens) > last {
		tokens, wanted = tokens[:last], wanted[:last]
	}
	return slices.EqualFunc(tokens, wanted, func(token, want string) bool { return want == "*" || want == token })
}
