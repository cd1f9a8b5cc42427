package demo

import (
	"context"
	"errors"
	"net"
	"reflect"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/poll"
	"github.com/assent-go/assent/spec"
)

// agents holds one for each node.
type agents []*assent.Agent

// startAgents binds every port first, so that the roster can name them all.
func startAgents(names []string) (started agents, err error) {
	var listeners []net.Listener
	defer func() {
		if err != nil {
			for _, unused := range listeners[len(started):] {
				err = errors.Join(err, unused.Close())
			}
			err = errors.Join(err, started.close())
		}
	}()
	peers := map[string]string{}
	for _, name := range names {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		listeners, peers[name] = append(listeners, listener), listener.Addr().String()
	}
	for node, name := range names {
		agent, err := assent.Start(assent.Config{
			ID: name, Peers: peers, Listener: listeners[node], Cluster: "demo", ValidityFrom: new(uint64),
			ClockSkew: new(time.Duration), // One process has one clock.
		})
		if err != nil {
			return started, err
		}
		started = append(started, agent)
	}
	return started, nil
}

func (a agents) close() (err error) {
	for _, agent := range a {
		err = errors.Join(err, agent.Close())
	}
	return err
}

// await returns the result that all the agents hold, once there is one and it is
// final. While they are at work they may differ, or hold part of a finding.
func (a agents) await(ctx context.Context, what string, final func(spec.Result) bool) (spec.Result, error) {
	var shared spec.Result
	err := poll.Until(ctx, what, func() bool {
		shared = a[0].Status().Result
		return final(shared) && !slices.ContainsFunc(a[1:], func(agent *assent.Agent) bool {
			return !reflect.DeepEqual(agent.Status().Result, shared)
		})
	})
	if err != nil {
		return a.worst(), err
	}
	return shared, nil
}

// worst is the result to give when the agents have not come to share one.
func (a agents) worst() (worst spec.Result) {
	for _, agent := range a {
		if result := agent.Status().Result; result.Verdict == spec.Violated {
			return result
		} else if worst.Verdict != spec.Inconclusive {
			worst = result
		}
	}
	return worst
}
