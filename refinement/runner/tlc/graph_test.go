package tlc

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const dump = `strict digraph DiskGraph {
7 [label="/\\ x = {}\n/\\ y = \"a\"",style = filled]
7 -> -8 [label="",color="black",fontcolor="black"];
-8 [label="/\\ x = { 2,\n  1 }\n/\\ y = \"b\""];
7 -> -8 [label="",color="black",fontcolor="black"];
-8 -> -8 [label="",color="black",fontcolor="black"];
{rank = same; 7;}
}`

func TestReadGraph(t *testing.T) {
	states, err := readGraph(strings.NewReader(dump))
	if err != nil || len(states) != 2 {
		t.Fatalf("got %d states and %v", len(states), err)
	}
	first, second := states[0], states[1]
	if !first.Initial || second.Initial || second.Variables["x"] != "{1, 2}" || second.Variables["y"] != `"b"` {
		t.Errorf("got %+v and %+v", first, second)
	}
	for _, state := range states {
		if len(state.Successors) != 1 || state.Successors[0] != second {
			t.Errorf("%v leads to %v", state.Variables, state.Successors)
		}
	}
}

func TestAGraphThatIsCutShortIsRefused(t *testing.T) {
	for _, end := range []string{"-8 [label", `1 }`} {
		short, _, _ := strings.Cut(dump, end)
		if _, err := readGraph(strings.NewReader(short)); err == nil {
			t.Errorf("no error for a graph that ends before %q", end)
		}
	}
}

func TestAKeptGraphServesOnlyWhileItsInputsAreTheSame(t *testing.T) {
	files := []string{"tlc.jar", "Model.tla", "Extended.tla", "Model.cfg"}
	for _, changed := range files {
		dir := t.TempDir()
		write := func(name, content string) {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		for _, name := range files {
			write(name, "before")
		}
		// There is no Java, so a graph can only be one that was kept.
		tool, job := Tool{java: filepath.Join(dir, "missing"), jar: filepath.Join(dir, "tlc.jar")}, Job{Dir: dir, Module: "Model", Config: "Model.cfg"}
		inputs, _ := tool.inputs(job)
		write("Model.cfg."+inputs+".dot", dump)
		if states, err := tool.Graph(t.Context(), job, dir); len(states) != 2 {
			t.Errorf("got %d states and %v", len(states), err)
		}
		write(changed, "after")
		if _, err := tool.Graph(t.Context(), job, dir); err == nil || !strings.Contains(err.Error(), "starting TLC") {
			t.Errorf("after a change to %s, got %v", changed, err)
		}
		if left, _ := filepath.Glob(filepath.Join(dir, "*.dot")); len(left) > 0 {
			t.Errorf("%v is outdated", left)
		}
	}
}
