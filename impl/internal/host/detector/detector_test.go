package detector_test

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/internal/host/detector"
)

// world joins three detectors by links that never go down by themselves.
type world struct {
	detectors [3]*detector.Detector
	// frozen makes the last member silent. cuts counts, by member, the cuts made by the first.
	frozen atomic.Bool
	cuts   [3]atomic.Int64
}

type links struct {
	*world
	self peer.Rank
}

func (l links) reaches(to peer.Rank) bool { return !l.frozen.Load() || to != 2 && l.self != 2 }

func (l links) Send(to peer.Rank, packet []byte) {
	if l.reaches(to) {
		l.detectors[to].Deliver(l.self, packet)
	}
}

func (l links) Open(_ context.Context, to peer.Rank) (net.Conn, error) {
	if !l.reaches(to) {
		return nil, errors.New("no answer")
	}
	near, far := net.Pipe()
	go l.detectors[to].Stream(far)
	return near, nil
}

func (links) Alive() []peer.Rank { return []peer.Rank{0, 1, 2} }

func (l links) Cut(rank peer.Rank) {
	if l.self == 0 {
		l.cuts[rank].Add(1)
	}
}

func TestSilentMemberIsCutOffAndWatchedAgainOnItsReturn(t *testing.T) {
	w := &world{}
	for rank := range w.detectors {
		w.detectors[rank] = detector.New(peer.Rank(rank))
		defer w.detectors[rank].Close()
	}
	for rank, d := range w.detectors {
		if err := d.Start(links{w, peer.Rank(rank)}, slog.New(slog.DiscardHandler)); err != nil {
			t.Fatal(err)
		}
	}
	until := func(watched ...peer.Rank) {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); !slices.Equal(w.detectors[0].Watched(), watched); time.Sleep(10 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("the first member watches %v, and not %v", w.detectors[0].Watched(), watched)
			}
		}
	}
	until(0, 1, 2)
	before := w.cuts[2].Load()
	w.frozen.Store(true)
	until(0, 1)
	if w.cuts[2].Load() == before {
		t.Error("the link to the silent member was not cut")
	}
	w.frozen.Store(false)
	until(0, 1, 2)
}
