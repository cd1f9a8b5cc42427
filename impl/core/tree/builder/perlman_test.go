package builder_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
)

// Each step gives the bridge d a message, and names all that it sends in return. Its own list has only e.
func TestABridgeAnswersEveryOfferAndTheOneThatItTookLast(t *testing.T) {
	kinds := []string{builder.Offer: "offer", builder.Accept: "accept", builder.Decline: "decline", builder.Census: "census"}
	d := builder.Perlman(map[string][]string{"d": {"e", "d", "h"}}).Start(builder.View{Roster: roster, Self: 3, Members: []peer.Rank{0, 1, 2, 3, 4}})
	for i, step := range []struct {
		from   byte
		kind   builder.Kind
		number uint32
		want   string
	}{
		{'a', builder.Census, 1, ""},
		{'c', builder.Offer, 5, ""},
		{'c', builder.Offer, 3, "e offer 4"},
		{'c', builder.Offer, 3, ""},
		{'c', builder.Census, 1, ""},
		{'c', builder.Offer, 2, "e offer 3"},
		{'b', builder.Offer, 2, "b decline 2"},
		{'b', builder.Offer, 1, "c decline 2, c offer 2, e offer 2"},
		{'e', builder.Accept, 3, ""},
		{'c', builder.Decline, 2, ""},
		{'c', builder.Decline, 2, ""},
		{'e', builder.Accept, 2, "b accept 1"},
		{'b', builder.Offer, 1, "b accept 1"},
		{'b', builder.Offer, 2, "b decline 2"},
		{'a', builder.Offer, 0, "b offer 1, c offer 1, e offer 1"},
		{'b', builder.Decline, 1, ""},
		{'c', builder.Accept, 1, ""},
		{'e', builder.Accept, 1, "a accept 0"},
		// c has found a shorter path since.
		{'c', builder.Offer, 1, "c decline 1"},
		{'b', builder.Census, 1, ""},
		{'a', builder.Census, 1, "e census 1"},
		{'c', builder.Offer, 1, ""},
		{'a', builder.Census, 2, "e census 2"},
	} {
		if d.Outcome().Phase != builder.Building {
			t.Fatalf("before step %d the outcome is %+v", i+1, d.Outcome())
		}
		d.Receive(peer.Rank(step.from-'a'), builder.Message{Kind: step.kind, Distance: step.number, Counting: treecheck.Counting{Round: uint64(step.number)}})
		var sent []string
		for _, send := range d.Drain() {
			sent = append(sent, fmt.Sprint(roster[send.To], " ", kinds[send.Message.Kind], " ", uint64(send.Message.Distance)+send.Message.Counting.Round))
		}
		if got := strings.Join(sent, ", "); got != step.want {
			t.Fatalf("step %d: it sends %q, want %q", i+1, got, step.want)
		}
	}
	if tuple := d.Outcome().Tuple; tuple.Distance != 1 || *tuple.Parent != "a" || fmt.Sprint(tuple.Children) != "[e]" {
		t.Errorf("the tuple is %+v", tuple)
	}
}

func TestTheRootReleasesTheTreeOnce(t *testing.T) {
	a := builder.Perlman(map[string][]string{"a": {"b"}}).Start(builder.View{Roster: roster, Members: []peer.Rank{0, 1}})
	a.Receive(1, builder.Message{Kind: builder.Accept})
	for round := range uint64(2) {
		a.Drain()
		a.Receive(1, builder.Message{Kind: builder.Census, Counting: treecheck.Counting{Round: round + 1, Up: true, Summary: 1}})
	}
	if a.Resend(); len(a.Drain()) > 0 || a.Outcome().Phase != builder.Built {
		t.Errorf("it goes on, with the outcome %+v", a.Outcome())
	}
}
