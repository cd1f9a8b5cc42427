package natswatch

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"
)

const (
	certified = "certified[]"
	cIsBehind = `inconclusive[the replica on "c" is not read: it stays behind the others]`
)

func TestWhichGapsAreReal(t *testing.T) {
	purge := entry{at: -time.Second, from: 1, through: 50}
	for name, test := range map[string]struct {
		arrange func(m *model, c *replica)
		want    string
	}{
		"one message is lost":     {func(_ *model, c *replica) { c.damage = lose(51, 51) }, "51 [[a b] [c]] [presence]"},
		"the last one is lost":    {func(_ *model, c *replica) { c.damage = lose(100, 100) }, "100 [[a b] [c]] [presence]"},
		"all are lost":            {func(_ *model, c *replica) { c.damage = lose(1, 100) }, "1 [[a b] [c]] [presence]"},
		"the leader has lost one": {func(m *model, _ *replica) { m.replicas["a"].damage = lose(7, 7) }, "7 [[a] [b c]] [presence]"},
		"more are lost than a scan suspects at once": {func(m *model, c *replica) {
			m.store(3*mostSuspects, -time.Minute, 0)
			c.damage = lose(20, 2*mostSuspects)
		}, "20 [[a b] [c]] [presence]"},
		"a replica has more than its leader": {func(_ *model, c *replica) {
			c.damage = func(held map[uint64]message) { held[101] = message{sequence: 101} }
		}, "101 [[a b] [c]] [presence]"},
		"a gap lies below a different message": {func(_ *model, c *replica) {
			c.damage = func(held map[uint64]message) { delete(held, 3); held[9] = message{sequence: 9} }
		}, "3 [[a b] [c]] [presence]"},
		"a replica ignores a purge": {func(m *model, c *replica) {
			m.log = append(m.log, purge)
			c.damage = func(held map[uint64]message) { held[5] = message{sequence: 5} }
		}, "5 [[a b] [c]] [presence]"},
		"a loss in a busy stream whose follower is never current": {func(m *model, c *replica) {
			m.store(1000, -time.Second, 100*time.Millisecond)
			c.lag, c.damage = time.Second, lose(51, 51)
		}, "51 [[a b] [c]] [presence]"},
		"a purge is applied late": {func(m *model, c *replica) {
			m.log, c.lag, c.stored = append(m.log, purge), 9*time.Second, true
		}, certified},
		"a purge arrives after the time to settle": {func(m *model, c *replica) {
			m.log, c.lag = append(m.log, purge), 25*time.Second
		}, certified},
		"a busy replica that is called current applies a purge very late": {func(m *model, c *replica) {
			m.log, c.lag, c.stored = append(m.log, purge), 25*time.Second, true
			m.store(1000, 0, 100*time.Millisecond)
		}, certified},
		"a quiet replica that is called current works through a backlog": {func(m *model, c *replica) {
			m.store(25, -25*time.Second, time.Second)
			c.lag, c.stored = 25*time.Second, true
		}, certified},
		"a purge never arrives": {func(m *model, c *replica) {
			m.log, c.lag = append(m.log, purge), 30*time.Minute
		}, cIsBehind},
		"a fast clock expires messages early": {func(m *model, c *replica) {
			m.maxAge, c.damage = time.Hour+15*time.Second, lose(1, 100)
		}, certified},
		"messages are lost long before their age": {func(m *model, c *replica) {
			m.maxAge, c.damage = 2*time.Hour, lose(1, 10)
		}, "1 [[a b] [c]] [presence]"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m := newModel()
				m.store(100, -time.Hour, 0)
				test.arrange(m, m.replicas["c"])
				if got := outcome(m.audit(t)); got != test.want {
					t.Errorf("got %s, want %s", got, test.want)
				}
			})
		})
	}
}

// Followers lag by up to twice the time to settle, while messages come and go. The odd seeds also lose one that stays.
func TestLagAndRemovalsRaiseNoAlarmAndHideNoLoss(t *testing.T) {
	for seed := range uint64(60) {
		synctest.Test(t, func(t *testing.T) {
			random, m := rand.New(rand.NewPCG(seed, 0)), newModel()
			m.store(200, -time.Hour, 0)
			m.store(random.IntN(300), -20*time.Second, time.Duration(1+random.IntN(400))*time.Millisecond)
			for range random.IntN(30) {
				from := 11 + random.Uint64N(300)
				m.log = append(m.log, entry{at: time.Duration(random.IntN(30_000)-20_000) * time.Millisecond, from: from, through: from + random.Uint64N(20)})
			}
			longest, want := 20_000, certified
			if lost := 1 + random.Uint64N(10); seed%2 == 1 {
				m.replicas["b"].damage, longest, want = lose(lost, lost), 5000, fmt.Sprint(lost, " [[a c] [b]] [presence]")
			}
			m.replicas["b"].lag, m.replicas["c"].lag = time.Duration(random.IntN(longest))*time.Millisecond, time.Duration(random.IntN(longest))*time.Millisecond
			if got := outcome(m.audit(t)); got != want {
				t.Errorf("seed %d: got %s, want %s", seed, got, want)
			}
		})
	}
}
