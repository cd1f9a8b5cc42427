package sim_test

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

// TestStories runs the transcripts in testdata. After a change of behaviour,
// -rewrite brings them up to date: read the difference.
//
//	cluster members=(a,b) [tree= page= retention= in-flight= grace= once remote own-clocks]
//	facts               one a line: NODES propose V | decide SLOTS [V] [prev=N] [internal] | state SLOT V | resume SLOT | lost
//	                    or NODES ack SLOT V [at=START..END] | read SLOT at=START..END | reject V | lead TERM
//	unseen N V          the node proposes V, and its agent is not told
//	settle [rounds]     run until all rest, and print what they say; with rounds, the root's queries too
//	run DURATION        the same, for a fixed time
//	tick SLOTS DURATION all decide each slot, and that time passes before and after each
//	wait N SLOTS        where each slot stands for someone who waits at N
//	crash N...   restart N... [amnesia] [retention=]   partition (N,...)...   cut FROM TO   heal
//	acknowledge N FROM THROUGH   acknowledge N THROUGH, for whatever is wrong up to there
//
// SLOTS may be LO..HI. V is then "v" and the slot, and proposed first by the first node.
func TestStories(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		s := &story{t: t}
		datadriven.RunTest(t, path, s.do)
	})
}

type story struct {
	t       *testing.T
	cluster *sim.Cluster
	members []string
	rounds  []string
}

func (s *story) do(_ *testing.T, d *datadriven.TestData) string {
	switch d.Cmd {
	case "cluster":
		s.start(d)
	case "facts":
		for line := range strings.Lines(d.Input) {
			s.facts(strings.Fields(line))
		}
	case "unseen":
		s.cluster.Withhold(spec.Fact{Node: d.CmdArgs[0].Key, Op: spec.Propose, Value: d.CmdArgs[1].Key})
	case "settle":
		return s.print(d, s.cluster.Settle())
	case "run":
		return s.print(d, s.cluster.Run(s.duration(d.CmdArgs[0].Key)))
	case "tick":
		pause := s.duration(d.CmdArgs[1].Key)
		for slot, last := s.span(d.CmdArgs[0].Key); slot <= last; slot++ {
			_ = s.cluster.Run(pause) // The last run returns its error again.
			s.facts([]string{strings.Join(s.members, ","), "decide", fmt.Sprint(slot)})
		}
		return s.print(d, s.cluster.Run(pause))
	case "wait":
		var out strings.Builder
		for slot, last := s.span(d.CmdArgs[1].Key); slot <= last; slot++ {
			standing, _ := s.cluster.Machine(d.CmdArgs[0].Key).Wait(slot, len(s.members))
			fmt.Fprintln(&out, slot, []string{"waiting", "compared", "in doubt", "violated", "expired", "acknowledged"}[standing])
		}
		return out.String()
	case "crash":
		for _, arg := range d.CmdArgs {
			s.cluster.Crash(arg.Key)
		}
	case "restart":
		for _, arg := range d.CmdArgs {
			if arg.Key != "amnesia" && arg.Key != "retention" {
				if retention := 0; d.HasArg("retention") {
					d.ScanArgs(s.t, "retention", &retention)
					s.cluster.SetRetention(arg.Key, retention)
				}
				s.cluster.Restart(arg.Key, !d.HasArg("amnesia"))
			}
		}
	case "partition":
		s.cluster.Partition(d.CmdArgs[0].Vals)
	case "cut":
		s.cluster.Cut(d.CmdArgs[0].Key, d.CmdArgs[1].Key)
	case "acknowledge":
		if len(d.CmdArgs) == 2 {
			s.cluster.AcknowledgeThrough(d.CmdArgs[0].Key, s.number(d.CmdArgs[1].Key))
			break
		}
		s.cluster.Acknowledge(d.CmdArgs[0].Key, spec.Span{From: s.number(d.CmdArgs[1].Key), Through: s.number(d.CmdArgs[2].Key)})
	case "heal":
		s.cluster.Heal()
	default:
		s.t.Fatalf("unknown command %q", d.Cmd)
	}
	return ""
}

func (s *story) start(d *datadriven.TestData) {
	config := sim.Config{Observe: func(a sim.Action) {
		if a.Name == "Begin" {
			s.rounds = append(s.rounds, a.Node+" asks: "+s.cluster.State(a.Node).Query)
		}
	}}
	for _, arg := range d.CmdArgs {
		switch arg.Key {
		case "members":
			config.Members = arg.Vals
		case "tree":
			config.Tree = sim.Shape(arg.Vals[0])
		case "page":
			config.Page = uint32(s.number(arg.Vals[0]))
		case "retention":
			config.Retention = int(s.number(arg.Vals[0]))
		case "in-flight":
			config.InFlight = s.duration(arg.Vals[0])
		case "grace":
			config.Grace = s.duration(arg.Vals[0])
		case "remote":
			config.Remote = true
		case "own-clocks":
			config.OwnClocks = true
		case "once":
			config.Once = true
		default:
			s.t.Fatalf("unknown setting %q", arg.Key)
		}
	}
	var err error
	if s.cluster, err = sim.New(config); err != nil {
		s.t.Fatal(err)
	}
	s.members = config.Members
}

func (s *story) facts(words []string) {
	nodes, fact := strings.Split(words[0], ","), spec.Fact{Op: spec.Op(words[1])}
	var lo, hi uint64
	if words = words[2:]; fact.Op != spec.Propose && fact.Op != spec.Reject && fact.Op != spec.Lost {
		lo, hi = s.span(words[0])
		words = words[1:]
	}
	for _, word := range words {
		if prev, isPrev := strings.CutPrefix(word, "prev="); isPrev {
			fact.Prev, fact.HasPrev = s.number(prev), true
		} else if times, isTimes := strings.CutPrefix(word, "at="); isTimes {
			start, end := s.span(times)
			fact.Start, fact.End, fact.HasStart, fact.HasEnd = int64(start), int64(end), true, true
		} else if fact.Internal = word == "internal"; !fact.Internal {
			fact.Value = word
		}
	}
	madeUp := fact.Op == spec.Decide && len(words) == 0
	for fact.Slot = lo; fact.Slot <= hi; fact.Slot++ {
		if madeUp {
			fact.Value = fmt.Sprint("v", fact.Slot)
			s.cluster.Report(spec.Fact{Node: nodes[0], Op: spec.Propose, Value: fact.Value})
		}
		for _, fact.Node = range nodes {
			s.cluster.Report(fact)
		}
	}
}

// print gives one paragraph to each run of agents that say the same.
func (s *story) print(d *datadriven.TestData, err error) string {
	if err != nil {
		s.t.Fatalf("%s: %v", d.Pos, err)
	}
	var out strings.Builder
	if d.HasArg("rounds") {
		for _, round := range s.rounds {
			fmt.Fprintln(&out, round)
		}
	}
	s.rounds = nil
	var order []string
	speakers := map[string][]string{}
	for _, name := range s.members {
		if s.cluster.Up(name) {
			says := s.says(name)
			if speakers[says] == nil {
				order = append(order, says)
			}
			speakers[says] = append(speakers[says], name)
		}
	}
	for _, says := range order {
		fmt.Fprintf(&out, "%s: %s", strings.Join(speakers[says], ","), says)
	}
	return out.String()
}

func (s *story) says(name string) string {
	slot := func(slot *uint64) string {
		if slot == nil {
			return "nothing"
		}
		return fmt.Sprint(*slot)
	}
	result, state := s.cluster.Result(name), s.cluster.State(name)
	says := fmt.Sprintf("%s, through %s\n", result.Verdict, slot(result.CertifiedThrough))
	if len(state.Members) < len(s.members) {
		says += fmt.Sprintf("  among %v, through %s\n", state.Members, slot(state.Through))
	}
	if c := result.Compared; c.Expired > 0 || c.Slots > c.ByAll && len(state.Members) == len(s.members) {
		says += fmt.Sprintf("  compared: %d by all, %d by some, %d alone, %d expired\n", c.ByAll, c.BySome, c.Alone, c.Expired)
	}
	if state.Fallback {
		says += "  on the fallback tree\n"
	}
	for _, v := range result.Violations[:min(len(result.Violations), 4)] {
		switch {
		case v.Kind.HasSlot():
			says += fmt.Sprintf("  %s at %d: %v\n", v.Kind, v.Slot, v.Groups)
		case v.Term != nil:
			says += fmt.Sprintf("  %s in term %d: %v\n", v.Kind, *v.Term, v.Groups)
		default:
			says += fmt.Sprintf("  %s\n", v.Kind)
		}
	}
	if len(result.Violations) > 4 {
		says += fmt.Sprintf("  ... %d listed, %d more\n", len(result.Violations), result.MoreViolations)
	}
	for _, reason := range result.Reasons {
		says += "  " + reason + "\n"
	}
	if len(state.Stalled) > 0 {
		says += fmt.Sprintf("  stalled: %v\n", state.Stalled)
	}
	return says
}

func (s *story) span(text string) (lo, hi uint64) {
	from, to, _ := strings.Cut(text, "..")
	return s.number(from), s.number(cmp.Or(to, from))
}

func (s *story) number(text string) uint64 {
	number, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		s.t.Fatal(err)
	}
	return number
}

func (s *story) duration(text string) time.Duration {
	duration, err := time.ParseDuration(text)
	if err != nil {
		s.t.Fatal(err)
	}
	return duration
}
