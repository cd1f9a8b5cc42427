package natswatch

import "testing"

func TestATraceNamesWhoAnsweredOrNobody(t *testing.T) {
	at := func(name string, onward int, events ...hopEvent) (h hop) {
		h.Server.Name, h.Onward, h.Events = name, onward, events
		return h
	}
	route, listener := hopEvent{Type: "eg"}, hopEvent{Type: "eg", Subscription: ">"}
	for want, hops := range map[string][]hop{
		"here":          {at("here", 0, listener)},
		"there":         {at("there", 0), at("here", 1, route, listener)},
		"not listening": {at("here", 2, route, route), at("listening", 0, listener), at("not listening", 0)},
		"":              {at("here", 1, route), at("listening", 0, listener)},
	} {
		if got := endOf(hops); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
