package natswatch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// stream is what a stream's leader says of it.
type stream struct {
	Config struct {
		Name           string
		Retention      string
		Storage        string
		Replicas       int           `json:"num_replicas"`
		MaxAge         time.Duration `json:"max_age"`
		MaxConsumers   int           `json:"max_consumers"`
		AllowDirect    bool          `json:"allow_direct"`
		AllowTTL       bool          `json:"allow_msg_ttl"`
		ConsumerLimits struct {
			Inactive time.Duration `json:"inactive_threshold"`
		} `json:"consumer_limits"`
	}
	Created time.Time
	State   struct {
		Last uint64 `json:"last_seq"`
	}
	Cluster struct {
		Group     string `json:"raft_group"`
		Leader    string
		Elected   time.Time `json:"leader_since"`
		Followers []peer    `json:"replicas"`
		// Desired is set while the stream is being scaled or moved.
		Desired *struct{}
	}
	// Alternates lists the stream and its mirrors, if it has any.
	Alternates []struct{}
	// Now is the leader's clock.
	Now time.Time `json:"ts"`

	// asked is this process's clock, just before the request.
	asked time.Time
}

// peer is what the leader says of another replica.
type peer struct {
	Name string
	// Current says that it has stored all that the leader has committed. It may not have applied it yet.
	Current          bool
	Offline, Pending bool
	Silent           time.Duration `json:"active"`
}

// longestSilence is three of the leader's heartbeats.
const longestSilence = 3 * time.Second

var (
	errGone    = errors.New("the stream has been deleted, or scaled to one replica")
	errChanged = errors.New("it changed while it was being read")
)

func (s *session) describe(ctx context.Context, name string) (*stream, error) {
	asked := time.Now()
	described, err := ask[stream](ctx, s, "STREAM.INFO."+name, nil)
	if refused, is := errors.AsType[*refusal](err); is && refused.Code == streamNotFound {
		return nil, errGone
	} else if err != nil {
		return nil, fmt.Errorf("its leader does not describe it: %w", err)
	}
	described.asked = asked
	return &described, nil
}

// identity tells a stream from an earlier one of its name. One that is restored
// from a backup keeps its time of creation, but gets a new Raft group.
func (s *stream) identity() string { return fmt.Sprint(s.Created.UnixNano(), s.Cluster.Group) }

// replicas names the servers, in order.
func (s *stream) replicas() []string {
	names := []string{s.Cluster.Leader}
	for _, follower := range s.Cluster.Followers {
		names = append(names, follower.Name)
	}
	slices.Sort(names)
	return slices.Compact(slices.DeleteFunc(names, func(name string) bool { return name == "" }))
}

// isSingle reports whether there is meant to be nothing to compare.
func (s *stream) isSingle() bool { return s.Config.Replicas < 2 && len(s.replicas()) < 2 }

// keepsAll reports whether consumers have no say in which messages stay.
func (s *stream) keepsAll() bool { return s.Config.Retention == "limits" }

// isReadDirectly chooses between direct gets and consumers. Consumers are quicker, but only a
// stream that keeps all is indifferent to them, and they must not use up a limit on their number.
func (s *stream) isReadDirectly() bool {
	return !s.keepsAll() || s.Config.MaxConsumers > 0 && s.Config.AllowDirect
}

// isLike reports whether a scan that began with one description can go on with another.
func (s *stream) isLike(other *stream) bool {
	return s.identity() == other.identity() && s.isReadDirectly() == other.isReadDirectly() && slices.Equal(s.replicas(), other.replicas())
}

// hasLeaderOf reports whether there has been no election between two descriptions.
func (s *stream) hasLeaderOf(other *stream) bool {
	return s.Cluster.Leader == other.Cluster.Leader && s.Cluster.Elected.Equal(other.Cluster.Elected)
}

// mayHaveStartedOver reports whether the stream could lawfully have lost all that an earlier description spoke of.
func (s *stream) mayHaveStartedOver(before *stream) bool {
	return s.Config.Storage == "memory" && (!s.hasLeaderOf(before) || s.State.Last < before.State.Last)
}

// unsettled says why the stream cannot be compared for the moment, or is nil.
func (s *stream) unsettled() error {
	switch {
	case s.Cluster.Leader == "":
		return errors.New("it has no leader")
	case s.Cluster.Desired != nil:
		return errors.New("it is being scaled or moved")
	case len(s.replicas()) < 2:
		return fmt.Errorf("it has 1 of its %d replicas", s.Config.Replicas)
	}
	return nil
}

// unreadable says why the stream's settings keep it from being compared, or is nil.
func (s *stream) unreadable() error {
	switch {
	case s.Config.AllowDirect:
		return nil
	case !s.keepsAll():
		return fmt.Errorf("a consumer would change what %s retention keeps, so it can be read only with allow_direct: set that, or skip the stream", s.Config.Retention)
	case s.Config.MaxConsumers > 0:
		return errors.New("it limits its consumers, and none is taken from your clients, so it can be read only with allow_direct: set that, or skip the stream")
	}
	return nil
}

// standing says whether the leader calls a replica current, and if it is not worth asking, why.
func (s *stream) standing(replica string) (current bool, away error) {
	at := slices.IndexFunc(s.Cluster.Followers, func(f peer) bool { return f.Name == replica })
	if at < 0 {
		return replica == s.Cluster.Leader, nil
	}
	switch f := s.Cluster.Followers[at]; {
	case f.Offline:
		return false, errors.New("it is offline")
	case f.Pending:
		return false, errors.New("it is still joining")
	case f.Silent > longestSilence:
		return false, errors.New("the leader does not hear from it")
	default:
		return f.Current, nil
	}
}
