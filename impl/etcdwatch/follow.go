package etcdwatch

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/assent-go/assent/spec"
)

// Follow is [Monitor.Follow] on a new monitor.
func Follow(ctx context.Context, config Config) (spec.Result, error) {
	m, err := NewMonitor(config)
	if err != nil {
		return spec.Result{}, err
	}
	return m.Follow(ctx)
}

// Run goes on until ctx ends, and gives the verdict so far. It outlasts any trouble with the members.
// It fails at the start for endpoints that make no sense, as [Audit] does, and later only if an agent does.
// A monitor can be run once.
func (m *Monitor) Run(ctx context.Context) (spec.Result, error) { return m.follow(ctx, false) }

// Follow is Run, but also returns at the first violation, once it has read the members again to name the keys.
func (m *Monitor) Follow(ctx context.Context) (spec.Result, error) { return m.follow(ctx, true) }

func (m *Monitor) follow(ctx context.Context, untilViolation bool) (spec.Result, error) {
	defer m.group.Close()
	running, stop := context.WithCancel(ctx)
	defer stop()
	ended := make(chan error)
	go func() { ended <- m.run(running) }()
	for logged := (place{}); ; {
		select {
		case err := <-ended:
			if err != nil {
				return spec.Result{}, err
			}
			return m.conclusion(), nil
		case <-time.After(glanceEvery):
		}
		switch status := m.Status(); {
		case status.Verdict == spec.Violated && m.diagnosis.Load() != nil:
			if first := status.Violations[0]; untilViolation {
				stop()
			} else if logged != firstPlace(status) {
				logged = firstPlace(status)
				m.config.Logger.Error("violation", "kind", first.Kind, "revision", first.Slot, "groups", fmt.Sprint(first.Groups), "detail", first.Detail)
			}
		case status.Verdict == spec.Certified && status.CertifiedThrough != nil:
			m.config.Progress(fmt.Sprintf("following: certified through revision %d", *status.CertifiedThrough))
		case len(status.Reasons) > 0:
			m.config.Progress("following: " + status.Reasons[0])
		}
	}
}

// conclusion is the last audit's result where that says more: there was no revision
// to watch, or the agents have yet to hear what it found.
func (m *Monitor) conclusion() spec.Result {
	status, audited := m.Status(), m.audited.Load()
	if found := m.diagnosis.Load(); status.Verdict != spec.Violated && found.stands(status) {
		return found.result
	}
	if status.Verdict == spec.Certified && status.Compared.Slots == 0 && audited.result.Verdict == spec.Certified {
		result := audited.result
		if slices.Contains(status.Checked, spec.Stale) {
			result.Checked = append(slices.Clip(result.Checked), spec.Stale)
		}
		return result
	}
	if status.Evidence != nil {
		for _, server := range status.Evidence.Servers {
			status.Evidence.Notes = append(slices.Clip(status.Evidence.Notes), faultProblems(server)...)
		}
	}
	return status.Result
}
