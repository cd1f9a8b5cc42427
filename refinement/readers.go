package refinement

import (
	"strings"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/refinement/value"
)

// readersReasons gives the name in Readers.tla of each reason, by how it begins. The
// model leaves the last two to the ladder. Any other stays as it is, and matches nothing.
var readersReasons = [][2]string{
	{"absent, and so not compared", "absent"},
	{"the facts of", "ailing"},
	{"the servers that the agents read list different voters", "disputed"},
	{"the cluster's voters are not known", "unknown"},
	{"voters that no agent reads", "unread"},
	{"voters that more than one agent reads", "shared"},
	{"no decision was reported", ""},
	{"no slot in common", ""},
}

// Says is one agent's part of the variable says of Readers.tla. It is read from the verdict that a user sees.
func Says(machine *agent.Machine) value.Value {
	var names []string
	for _, reason := range machine.Result().Reasons {
		// An agent gives its own ailment as it was told it.
		if reason == machine.Member().Ailment() {
			reason = "ailing"
		}
		for _, known := range readersReasons {
			if strings.HasPrefix(reason, known[0]) {
				reason = known[1]
			}
		}
		if reason != "" {
			names = append(names, reason)
		}
	}
	return value.SetOf(names, value.String)
}
