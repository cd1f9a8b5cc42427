package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// None of these gets as far as to need a tool.
func TestExitCodes(t *testing.T) {
	admitted := t.TempDir()
	if err := os.WriteFile(filepath.Join(admitted, "Gap.v"), []byte("Lemma gap : False.\nAdmitted.\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Chdir("../..")
	for _, c := range []struct {
		arguments []string
		code      int
		complaint string
	}{
		{nil, 2, "usage: check tla|ivy|coq"},
		{[]string{"lean"}, 2, "usage: check tla|ivy|coq"},
		{[]string{"tla", "-h"}, 0, "-update"},
		{[]string{"tla", "Paper"}, 2, "choose configurations with -run"},
		{[]string{"tla", "-jobs", "0"}, 2, "-jobs must be at least 1"},
		{[]string{"ivy", "-jobs", "0"}, 2, "-jobs must be at least 1"},
		{[]string{"ivy", "-run", "("}, 2, "error parsing regexp"},
		{[]string{"ivy", "-run", "absent"}, 2, `no proof or witness matches "absent"`},
		{[]string{"coq", "-jobs", "1"}, 2, "flag provided but not defined"},
		{[]string{"coq", "-dir", admitted}, 1, "not proved"},
	} {
		var out, complaints strings.Builder
		if code := run(t.Context(), c.arguments, &out, &complaints); code != c.code || !strings.Contains(complaints.String(), c.complaint) {
			t.Errorf("check %q exits with %d and says %q, want %d and %q", c.arguments, code, &complaints, c.code, c.complaint)
		}
	}
}
