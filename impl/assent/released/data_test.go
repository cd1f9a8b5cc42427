package released

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// fixture is a data directory that a release wrote, and what has happened since.
type fixture struct {
	dir string
	// A killed agent's seal names the boot of the machine that it ran on. A copy's seal
	// names this machine's boot instead or, if rebooted is set, one that never was.
	killed, rebooted bool
}

// releases lists the folders in testdata.
func releases(t *testing.T) []string {
	found, err := filepath.Glob("testdata/*/sound-closed.json")
	must(t, err)
	if len(found) == 0 {
		t.Fatal("testdata holds no release")
	}
	for i := range found {
		found[i] = filepath.Dir(found[i])
	}
	return found
}

// storiesOf lists the stories that there were at a release.
func storiesOf(t *testing.T, release string) (told []string) {
	statuses, err := filepath.Glob(filepath.Join(release, "*-closed.json"))
	must(t, err)
	for _, status := range statuses {
		story := strings.TrimSuffix(filepath.Base(status), "-closed.json")
		if len(probes[story]) == 0 {
			t.Fatalf("nothing probes the story %q of %s", story, release)
		}
		told = append(told, story)
	}
	return told
}

func fixturesOf(release, story string) map[string]fixture {
	stem := filepath.Join(release, story)
	return map[string]fixture{
		"closed":              {dir: stem + "-closed"},
		"killed":              {dir: stem + "-killed", killed: true},
		"killed and rebooted": {dir: stem + "-killed", killed: true, rebooted: true},
	}
}

func (f fixture) copy(t *testing.T) (dir string) {
	dir = t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(f.dir)))
	if !f.killed {
		return dir
	}
	boot := []byte("00000000-0000-0000-0000-000000000000\n")
	if !f.rebooted {
		var err error
		if boot, err = os.ReadFile("/proc/sys/kernel/random/boot_id"); err != nil {
			t.Skip("only on Linux does this test know the boot ID:", err)
		}
	}
	rewrite(t, filepath.Join(dir, "seal"), func(seal []byte) []byte {
		word, _, _ := strings.Cut(string(seal), " ")
		return append([]byte(word+" "), boot...)
	})
	return dir
}

// open starts an agent on a copy of the fixture.
func (f fixture) open(t *testing.T, dir string, patience time.Duration) reopened {
	r := reopened{cluster: newCluster(t, dir, patience), rebooted: f.rebooted}
	status, err := os.ReadFile(f.dir + ".json")
	must(t, err)
	must(t, json.Unmarshal(status, &r.before))
	return r
}

func rewrite(t *testing.T, file string, change func([]byte) []byte) {
	content, err := os.ReadFile(file)
	must(t, err)
	must(t, os.WriteFile(file, change(content), 0o600))
}

func TestReleasedDataOpensWhole(t *testing.T) {
	for _, release := range releases(t) {
		for _, story := range storiesOf(t, release) {
			for ending, f := range fixturesOf(release, story) {
				for name, probe := range probes[story] {
					t.Run(strings.Join([]string{filepath.Base(release), story, ending, name}, "/"), func(t *testing.T) {
						t.Parallel()
						r := f.open(t, f.copy(t), time.Minute)
						must(t, probe(r))
						if problems := r.a.Status().Problems; len(problems) > 0 {
							t.Errorf("the agent has problems: %q", problems)
						}
					})
				}
			}
		}
	}
}
