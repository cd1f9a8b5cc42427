package coq_test

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/assent-go/assent/refinement/runner/coq"
)

// lampFiles is a small model, its meanings and their proofs.
var lampFiles = map[string]string{
	"lamp.ivy": `type node
type colour = {red, green}
individual first : node
relation wired(N:node)
relation spare(N:node)
relation usable(N:node) = wired(N) | spare(N)
axiom [first_is_usable] usable(first)
object lamp = {
    relation lit(N:node)
    action pick(n:node) returns (next:node) = {
        var other : node;
        assume [next_exists] n < next
    }
    action press(n:node) = { lit(n) := true }
}`,
	"proof/lamp.ivy": "include lamp\nexport lamp.press",
	"Meaning.v": `Record world := { socket : nat }.
Definition arbitrary := tt.
Definition ivy_node (w : world) := nat.
Definition ivy_node_less (w : world) := lt.
Definition ivy_first (w : world) := socket w.
Definition ivy_wired (w : world) n := n = socket w.
Definition ivy_spare := arbitrary.
Definition ivy_lamp_lit (w : world) (n : nat) := True.`,
	"Link.v": `From Assent Require Import Meaning.
From Assent Require Assumed.
Definition w0 := {| socket := 0 |}.
Theorem first_is_usable : Assumed.first_is_usable. Proof. now left. Qed.
Theorem next_exists : Assumed.next_exists. Proof. intros w n; exists (S n); constructor. Qed.
Example some_world : Assumed.some_world. Proof. exact (inhabits w0). Qed.
Example nodes : Assumed.node_is_inhabited. Proof. intros w; exact (inhabits 0). Qed.
Example less : Assumed.node_less_varies. Proof. split; [exists w0, 0, 1; constructor|exists w0, 0, 0; inversion 1]. Qed.
Example wired : Assumed.wired_varies. Proof. split; [now exists w0, 0|now exists w0, 1]. Qed.`,
}

// lamp links the lamp, after replacing each text by the next.
func lamp(t *testing.T, edits ...string) (coq.Link, error) {
	t.Helper()
	folder, all := fstest.MapFS{}, ""
	for name, text := range lampFiles {
		folder[name], all = &fstest.MapFile{Data: []byte(strings.NewReplacer(edits...).Replace(text) + "\n")}, all+text
	}
	for i := 0; i < len(edits); i += 2 {
		if strings.Count(all, edits[i]) != 1 {
			t.Fatalf("the lamp does not hold %q once", edits[i])
		}
	}
	development, err := coq.Read(folder)
	if err != nil {
		t.Fatal(err)
	}
	return development.Link(folder)
}

func TestLinkRefusesWhatItCannotState(t *testing.T) {
	for _, c := range []struct{ old, replacement, want string }{
		{"ivy_wired", "wired", "lamp.ivy: line 7: axiom [first_is_usable]: wired has no meaning in Coq"},
		{"ivy_node (", "node (", "node has no meaning in Coq"},
		{"ivy_node_less", "less", "node_less has no meaning in Coq"},
		{"ivy_node (w : world) := nat", "ivy_node := arbitrary", "cannot be arbitrary"},
		{"Definition w0", "Definition ivy_first := 0. Definition w0", "ivy_first is defined in both"},
		{"n < next", "n + 1 = next", `lamp.ivy: line 12: assume [next_exists]: unexpected "+"`},
		{"n < next", "forall M. lit(M) -> lit(n) -> false", `unexpected "->"`},
		{"n < next", "n = (n if lit(n) else next)", "stands where a bool is expected"},
		{"n < next", "n < absent", "absent is not declared"},
		{"n < next", "n = red", "stands where"},
		{"n < next", "A = B", "the sort of A is not known"},
		{"n < next", "wired(n,n)", "wired takes 1 arguments"},
		{"n < next", "wired(pick(n))", "pick is an action"},
		{"| spare(N)", "| usable(N)", "circular"},
		{"export lamp.press", "interpret node -> int", "only a witness may"},
	} {
		if _, err := lamp(t, c.old, c.replacement); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.replacement, err, c.want)
		}
	}
}

func TestStatementsSayWhatIvyAssumes(t *testing.T) {
	const chosen, given = "(exists (next' : node), (less n' next'))", "(forall (n' : node) (next' : node), (less n' next'))"
	short := strings.NewReplacer("(ivy_node_less w)", "less", "(ivy_node w)", "node", "Enumerations.lamp.", "", "(ivy_", "", " w)", "")
	for _, c := range []struct{ old, replacement, want string }{
		{"n < next", "n < next", chosen},
		// Only the first fresh local is chosen, and only while it is fresh.
		{"n < next", "next < other", "(forall (other' : node), (exists (next' : node),"},
		{"var other : node;", "next := n;", given},
		{"var other : node;", "lit(next) := true;", given},
		{"var other : node;", "var next := n;", given},
		{"pick(n:node)", "pick(n:node, next:node)", given},
		{"    action press", "before pick { lit(next) := true }\naction press", given},
		{"[next_exists]", "[next_is_above]", given},
		// What changes has no fixed meaning, though Meaning.v offers one.
		{"n < next", "lit(n)", "(forall (lamp'lit'' : node -> bool) (n' : node), (is_true (lamp'lit'' n')))"},
		{"lit(n) := true", "wired(n) := true", "(forall (wired'' : node -> bool) (spare'' : node -> bool),"},
		{"lit(n) := true", "call n, first := pick(n)", "(first'' : node)"},
		{"lit(n) := true", "(n, first) := pick(n)", "(first'' : node)"},
		// A local hides a symbol.
		{"lit(n) := true", "if some first:node. lit(first) { assume [a] wired(first) }", "(forall (first' : node), (wired first'))"},
		{"    action press", "after pick { assume [a] wired(next) }\naction press", "(forall (next' : node), (wired next'))"},
		// Ivy assumes this of the environment.
		{"lit(n) := true", "require [a] wired(n)", "(forall (n' : node), (wired n'))"},
		{"export lamp.press", "axiom [a] C ~= red", "(forall (C' : colour'), (~ (C' = red')))"},
		{"export lamp.press", "axiom [a] exists N:node. N <= first", "(exists (N' : node), ((less N' first) \\/ (N' = first)))"},
		{"export lamp.press", "axiom [a] ~A if B else C", `(~ ((is_true B') /\ (is_true A') \/ ~ (is_true B') /\ (is_true C')))`},
		{"type node", "finite type node", "exists (n : nat) (nth : nat -> node), forall x, exists2 i, i < n & nth i = x"},
	} {
		link, err := lamp(t, c.old, c.replacement)
		var all string
		for _, statement := range link.Statements {
			all += short.Replace(strings.Join(strings.Fields(statement.String()), " ")) + "\n"
		}
		if err != nil || !strings.Contains(all, c.want) {
			t.Errorf("%s: got %v\n%swant %s", c.replacement, err, all, c.want)
		}
	}
}
