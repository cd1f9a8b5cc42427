package ivy

import (
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/impl/core/tree/uniqueid"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/impl/sim"
)

// The world's doings are actions in TLA+ alone. In Ivy a message need never
// arrive, which covers them all, and in Go they are not the agent's.
var world = []string{"Drop", "Partition", "Heal"}

// views.ivy is part of every proof, and a set-up machine lives within one view.
var viewActions = []string{"Join", "Form", "Install", "Crash", "Restart"}

// These facts are not in the models of the log.
var elsewhere = []string{"State", "Resume", "Serve", "Lead", "Reject"}

func TestAllThreeNameTheSameActions(t *testing.T) {
	for _, c := range []struct {
		proof, module string
		inGo          []string
		// These list, with their reasons, the only differences allowed.
		notInGo, notInTLA, notInIvy []string
	}{
		{
			proof: "log", module: "Faults", inGo: agentActions(t),
			// TLA+ installs a view with its tree certified.
			notInTLA: append([]string{"Open"}, elsewhere...), notInGo: world, notInIvy: slices.Concat(elsewhere, world),
		},
		{
			proof: "tree", module: "Tree", inGo: guarded[*treecheck.Machine]("Confirmed"),
			notInGo: viewActions, notInTLA: viewActions,
		},
		{
			// Open is the making of the machine.
			proof: "set_equality", module: "SetEquality", inGo: guarded[*uniqueid.Machine](),
			notInGo: append([]string{"Open"}, viewActions...), notInTLA: append([]string{"Open"}, viewActions...),
		},
	} {
		inGo := sorted(c.inGo, c.notInGo)
		inTLA := sorted(nextActions(t, c.module), c.notInTLA)
		inIvy := sorted(exportedActions(t, c.proof), c.notInIvy)
		if !slices.Equal(inGo, inTLA) || !slices.Equal(inGo, inIvy) {
			t.Errorf("%s, with the exceptions added:\nGo   %v\nTLA+ %v\nIvy  %v", c.proof, inGo, inTLA, inIvy)
		}
	}
}

func TestTheModelsOfClientsHaveTheAgentsActions(t *testing.T) {
	for proof, action := range map[string]string{"clients": "Serve", "leadership": "Lead", "rejected": "Reject"} {
		if !slices.Contains(elsewhere, action) || !slices.Contains(exportedActions(t, proof), action) {
			t.Errorf("%s does not export %s", proof, action)
		}
	}
}

// sorted keeps a name that is in both lists twice, so an exception that is out of date fails.
func sorted(names, exceptions []string) []string {
	return slices.Sorted(slices.Values(slices.Concat(slices.Compact(slices.Sorted(slices.Values(names))), exceptions)))
}

func exportedActions(t *testing.T, proof string) (names []string) {
	for _, export := range readModel(t, proof).Exports {
		_, name, _ := strings.Cut(export, ".")
		names = append(names, strings.ToUpper(name[:1])+name[1:])
	}
	return names
}

// guarded lists a machine's actions: the methods that report whether their guard held, but for some questions.
func guarded[Machine any](questions ...string) (names []string) {
	for method := range reflect.TypeFor[Machine]().Methods() {
		if method.Type.NumOut() == 1 && method.Type.Out(0).Kind() == reflect.Bool && !slices.Contains(questions, method.Name) {
			names = append(names, method.Name)
		}
	}
	return names
}

// agentActions lists those that the agent declares, and those that the simulator sees it take.
func agentActions(t *testing.T) []string {
	names := map[string]bool{}
	for _, match := range regexp.MustCompile(`took\("(\w+)"`).FindAllStringSubmatch(read(t, "impl/core/agent/actions.go"), -1) {
		names[match[1]] = true
	}
	for seed := range uint64(30) {
		if _, err := sim.Play(sim.Seeded(seed), func(action sim.Action) { names[action.Name] = true }); err != nil {
			t.Fatal(err)
		}
	}
	// A trim is Evict and a turnover, which are not in the ladder.
	delete(names, "Trim")
	delete(names, "Send")
	// These two are not traced.
	for _, name := range []string{"Join", "Form"} {
		if _, found := reflect.TypeFor[*view.Machine]().MethodByName(name); found {
			names[name] = true
		}
	}
	return slices.Collect(maps.Keys(names))
}

var (
	// A bound, such as "\in SUBSET Slot", and a module's prefix are not actions.
	notAnAction = regexp.MustCompile(`\\\*.*|\\in (SUBSET )?\w+|\\E|\w+!`)
	capitalised = regexp.MustCompile(`\b[A-Z]\w+`)
)

// nextActions lists the disjuncts of a module's Next.
func nextActions(t *testing.T, module string) []string {
	// Run only demands that the node is up, and Receive stands for three actions.
	next := strings.ReplaceAll(definition(t, module, "Next"), "Run(", "(")
	next = strings.ReplaceAll(next, "Receive(m)", definition(t, "Async", `Receive\(m\)`))
	return capitalised.FindAllString(notAnAction.ReplaceAllString(next, ""), -1)
}

func definition(t *testing.T, module, name string) string {
	match := regexp.MustCompile(`(?m)^` + name + ` ==(.*(?:\n .*)*)`).FindStringSubmatch(read(t, "tla/"+module+".tla"))
	if match == nil {
		t.Fatalf("%s does not define %s", module, name)
	}
	return match[1]
}

func read(t *testing.T, file string) string {
	content, err := os.ReadFile("../../" + file)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}
