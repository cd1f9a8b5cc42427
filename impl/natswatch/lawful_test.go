package natswatch

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

func TestWhichMessagesAReplicaMayDropInItsOwnTime(t *testing.T) {
	consumerOf := func(filter string, acknowledged, delivered uint64) (c consumer) {
		c.Config.Filter, c.AckFloor.Sequence, c.Delivered.Sequence = filter, acknowledged, delivered
		return c
	}
	for name, test := range map[string]struct {
		retention, ttl     string
		maxAge             time.Duration
		consumers          []consumer
		leaderLacks, drops bool
	}{
		"kept for ever":                     {retention: "limits"},
		"young":                             {retention: "limits", maxAge: time.Hour},
		"nearly of age":                     {retention: "limits", maxAge: 65 * time.Second, drops: true},
		"past its TTL":                      {retention: "limits", ttl: "30s", drops: true},
		"past its TTL in seconds":           {retention: "limits", ttl: "30", drops: true},
		"within its TTL":                    {retention: "limits", ttl: "1h"},
		"exempt from the stream's age":      {retention: "limits", ttl: "never", maxAge: time.Second},
		"queued for nobody":                 {retention: "workqueue", consumers: []consumer{consumerOf("other.>", 9, 9)}},
		"of interest to nobody":             {retention: "interest", consumers: []consumer{consumerOf("jobs.*.*", 0, 0), consumerOf("jobs.a.>", 0, 0)}, drops: true},
		"acknowledged":                      {retention: "workqueue", consumers: []consumer{consumerOf("jobs.*", 5, 5)}, drops: true},
		"acknowledged by one of two":        {retention: "interest", consumers: []consumer{consumerOf("", 5, 5), consumerOf("jobs.>", 4, 4)}, leaderLacks: true},
		"delivered, and kept by the leader": {retention: "workqueue", consumers: []consumer{consumerOf("jobs.a", 4, 9)}},
		"acknowledged out of order":         {retention: "workqueue", consumers: []consumer{consumerOf(">", 4, 9)}, leaderLacks: true, drops: true},
	} {
		described := &stream{Now: time.Unix(60, 0)}
		described.Config.Retention, described.Config.MaxAge, described.Config.AllowTTL, described.Cluster.Leader = test.retention, test.maxAge, true, "a"
		m := newMessage(5, "jobs.a", 0, nats.Header{"Nats-TTL": {test.ttl}}, nil)
		held := []*message{&m, nil}
		if test.leaderLacks {
			held = []*message{nil, &m}
		}
		if got := (law{described, 10 * time.Second, test.consumers}).allows(row{5, held}, []string{"a", "b"}); got != test.drops {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
