package ivycheck

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

// lamp is a small folder of models in which all is well, with at most one edit.
func lamp(t *testing.T, file, old, replacement string) fstest.MapFS {
	t.Helper()
	files := map[string]string{
		"lamp.ivy": `type node
relation wired(N:node)
axiom [some_node_is_wired] exists N. wired(N)
object lamp = {
    relation lit(N:node)
    after init { lit(N) := false }
    action press(n:node) = {
        if wired(n) { call light(n) }
    }
    action light(n:node) = {
        require [lamp_is_sound] wired(n);
        lit(n) := true
    }
    action flash(n:node) = { lit(n) := lit(n) }
    invariant [protocol_lit_is_wired] lit(N) -> wired(N)
}`,
		"proof/lamp.ivy": "include lamp\nexport lamp.press\nexport lamp.flash",
		"witness/lamp.ivy": `include lamp
isolate witness = {
    after init { var n : node; call lamp.press(n) }
    invariant [never_lamp_certificate] ~lamp.lit(N)
} with this`,
		"patience.ivy": `include lamp
object patience = {
    relation pressed(N:node)
    relation dark(N:node) = wired(N) & ~lamp.lit(N)
    after init { pressed(N) := false }
    before lamp.press { pressed(n) := true; pressed(n) := false }
    invariant [protocol_press_is_an_instant] ~pressed(N)
    temporal property [lamp_lights] forall M.
        (forall N. globally eventually (pressed(N) | ~dark(N)))
        -> (globally ((wired(M)) -> (eventually (lamp.lit(M)))))
    proof {
        tactic skolemizenp;
        tactic ranking with {
            definition work_invar[0] = wired(_M)
            definition work_created[0] = true
            definition work_needed[0] = dark(_M)
            definition work_progress[0](N:node) = pressed(N) | ~dark(N)
            definition work_helpful[0](N:node) = N = _M
        }
    }
}`,
		"liveness/lamp.ivy": "include patience\nexport lamp.press\nexport lamp.flash\nisolate liveness = this",
		"witness/patience.ivy": `include patience
isolate witness = {
    after init { var n : node; call lamp.press(n) }
    invariant [never_lamp_lights] ~((forall N. (patience.pressed(N) | ~patience.dark(N))) & (wired(M)))
} with this`,
	}
	if file != "" && strings.Count(files[file], old) != 1 {
		t.Fatalf("%s does not hold %q once", file, old)
	}
	folder := fstest.MapFS{}
	for name, text := range files {
		if name == file {
			text = strings.Replace(text, old, replacement, 1)
		}
		folder[name] = &fstest.MapFile{Data: []byte("#lang ivy1.7\n" + text + "\n")}
	}
	return folder
}

func TestEveryTheoremHasAWitness(t *testing.T) {
	if _, err := Survey(os.DirFS("../../../ivy")); err != nil {
		t.Error(err)
	}
}

func TestSurveyRefusesWhatWouldGoUnchecked(t *testing.T) {
	if files, err := Survey(lamp(t, "", "", "")); err != nil || len(files) != 4 {
		t.Fatalf("got %v, %v", files, err)
	}
	for _, c := range []struct{ file, old, replacement, want string }{
		{"lamp.ivy", "[protocol_", "[", "lit_is_wired does not match"},
		{"lamp.ivy", "_is_sound", "_is_complete", "has no witness never_lamp_alarm"},
		{"proof/lamp.ivy", "include lamp", "include lamp\naxiom [some_node_is_wired] false", "no witness that includes all"},
		{"proof/lamp.ivy", "include lamp", "include lamp\ninterpret node -> {only}", "only a witness may"},
		{"proof/lamp.ivy", "include lamp", "include lamp\nattribute method = bmc[1]", `may not use "attribute"`},
		{"proof/lamp.ivy", "include lamp", "include patience", "belongs in liveness/"},
		{"liveness/lamp.ivy", "include patience", "include lamp", "must have one temporal property"},
		{"liveness/lamp.ivy", "export lamp.flash", "", "does not export lamp.flash"},
		{"patience.ivy", "(pressed(N) | ~dark(N))", "(lamp.lit(N))", "speaks of lamp.lit, which is in the goal"},
		{"patience.ivy", "tactic skolemizenp", "tactic sorry", "must have the shape"},
		{"patience.ivy", "temporal property", "temporal axiom", "must have the shape"},
		{"patience.ivy", "temporal property", "property", `may not use "property"`},
		{"patience.ivy", "forall M.\n", "forall M. (true) &\n", "on a line of its own"},
		{"patience.ivy", "[0] = true", "[0] = ~work_created[0]", "may not use each other"},
		{"patience.ivy", "definition work_created[0]", "definition wired(N)", "may not define wired"},
		{"patience.ivy", "definition work_created[0] = true", "invariant [protocol_unseen] true", "must have the shape"},
		{"witness/patience.ivy", "never_lamp_lights", "never_mind", "has no witness never_lamp_lights"},
		{"witness/patience.ivy", " & (wired(M))", "", "must deny ( wired ( M ) )"},
		{"witness/patience.ivy", " & (wired(M))", " & (wired(M)) | true", "must deny"},
		{"witness/patience.ivy", "forall N.", "exists N.", "must deny ( forall N"},
		{"witness/lamp.ivy", "isolate witness", "isolate other", "claims nothing"},
	} {
		if _, err := Survey(lamp(t, c.file, c.old, c.replacement)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.replacement, err, c.want)
		}
	}
}

func TestNamesWhatIsMissing(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	for own, want := range map[string]string{"": "python3-tk", "absent": "IVY_CHECK"} {
		t.Setenv("IVY_CHECK", own)
		if _, err := Find(t.Context(), t.TempDir()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
