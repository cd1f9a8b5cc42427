package watch

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/assent-go/assent/spec"
)

const (
	feedLookEvery = 250 * time.Millisecond
	// feedBlip is how long a verdict must be gone before another is posted, unless that is a violation.
	feedBlip = 5 * time.Second
	// feedStartUp is how long a monitor may be inconclusive at first without a post.
	feedStartUp = 15 * time.Second
	// feedGrace is how long posts may go on after the monitor has been told to stop.
	feedGrace = 5 * time.Second
	// feedBacklog bounds the results that wait for a webhook that is down.
	feedBacklog = 64
)

// feed posts the changes of a verdict, in order. One goroutine looks at the status and
// another posts, so a slow webhook holds up neither the monitor nor the looking.
type feed struct {
	webhook *Webhook
	status  func() spec.Status
	logger  *slog.Logger
	// added wakes the goroutine that posts.
	added chan struct{}

	// mutex is held while the status is taken, so that looks are judged in their order.
	mutex sync.Mutex
	// announced is the gist of the last result to join the backlog. It is zero before the first.
	announced gist
	// agreed is when the status last had that gist, or when the feed began.
	agreed time.Time
	// backlog is what has not been delivered, oldest first. All but the last are violations.
	backlog []*spec.Result
}

func newFeed(webhook *Webhook, status func() spec.Status, logger *slog.Logger) *feed {
	return &feed{webhook: webhook, status: status, logger: logger, added: make(chan struct{}, 1), agreed: time.Now()}
}

// run goes on until ctx ends. It then looks once more, and tries once more.
func (f *feed) run(ctx context.Context) {
	posting, cutOff := context.WithCancel(context.WithoutCancel(ctx))
	defer cutOff()
	lookedLast := make(chan struct{})
	var poster sync.WaitGroup
	poster.Go(func() { f.deliver(posting, lookedLast) })
	for f.look(); ctx.Err() == nil; f.look() {
		select {
		case <-ctx.Done():
		case <-time.After(feedLookEvery):
		}
	}
	close(lookedLast)
	defer time.AfterFunc(feedGrace, cutOff).Stop()
	poster.Wait()
}

// look adds the present result to the backlog, if it is news.
func (f *feed) look() {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	result := f.status().Result
	if gistOf(result) != f.announced {
		if time.Since(f.agreed) < f.patience(result.Verdict) {
			return
		}
		f.announce(&result)
	}
	f.agreed = time.Now()
}

// patience is how long the announced verdict must have been gone before this one takes its place.
func (f *feed) patience(verdict spec.Verdict) time.Duration {
	starting := f.announced == gist{}
	switch {
	case verdict == spec.Violated, starting && verdict == spec.Certified:
		return 0
	case starting:
		return feedStartUp
	}
	return feedBlip
}

// announce lets a result supersede those that wait, except for the violations.
func (f *feed) announce(result *spec.Result) {
	f.backlog = slices.DeleteFunc(f.backlog, func(waiting *spec.Result) bool { return waiting.Verdict != spec.Violated })
	if len(f.backlog) == feedBacklog {
		// The oldest are the likeliest causes, so it is the newest that makes room.
		f.backlog = f.backlog[:feedBacklog-1]
		f.logger.Error("too many violations wait for the webhook, so one is dropped", "waiting", feedBacklog)
	}
	f.backlog, f.announced = append(f.backlog, result), gistOf(*result)
	select {
	case f.added <- struct{}{}:
	default:
	}
}

// deliver posts the backlog whenever there is one, and a last time once stop is closed.
func (f *feed) deliver(ctx context.Context, stop <-chan struct{}) {
	var retry <-chan time.Time
	for pause := webhookFirstPause; ; {
		select {
		case <-f.added:
		case <-retry:
		case <-stop:
			if err := f.drain(ctx); err != nil {
				f.logger.Error("stopping before the webhook has been told", "error", err)
			}
			return
		}
		if err := f.drain(ctx); err != nil {
			f.logger.Warn("the webhook will be tried again", "in", pause, "error", err)
			retry, pause = time.After(pause), min(2*pause, webhookLongestPause)
		} else {
			retry, pause = nil, webhookFirstPause
		}
	}
}

// drain posts until the backlog is empty, or an attempt fails.
func (f *feed) drain(ctx context.Context) error {
	for result := f.next(nil); result != nil; result = f.next(result) {
		if err := f.webhook.post(ctx, *result); err != nil {
			return err
		}
		f.logger.Info("told the webhook", "webhook", f.webhook.String(), "verdict", result.Verdict)
	}
	return nil
}

// next strikes off a result that was delivered, and gives the oldest that is left, or nil.
func (f *feed) next(delivered *spec.Result) *spec.Result {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.backlog = slices.DeleteFunc(f.backlog, func(waiting *spec.Result) bool { return waiting == delivered })
	if len(f.backlog) == 0 {
		return nil
	}
	return f.backlog[0]
}
