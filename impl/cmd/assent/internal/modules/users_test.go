//go:build dist

package modules

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// A user is a module that has its own versions of everything, and then takes up Assent.
type user struct {
	// name is that of its go.mod in testdata, and row is its row in the manual's table.
	name, row string
	sources   []string
	// raft is the import path of etcd's Raft, if it is not that in the sources.
	raft   string
	prints string
}

// Three founders, a leader's empty entry, 20 writes and a change of members. The eighth write is then damaged.
const verdicts = "certified through 25\nviolation at 12\n"

var users = []user{
	{name: "raft35", row: "etcd-io/raft v3.5", sources: []string{"main.go", "anyraft.go"}, raft: "go.etcd.io/etcd/raft/v3", prints: verdicts},
	{name: "raft36", row: "etcd-io/raft v3.6", sources: []string{"main.go", "anyraft.go"}, prints: verdicts},
	{name: "raft37", row: "etcd-io/raft v3.7", sources: []string{"main.go", "etcdraft.go"}, prints: verdicts},
	{name: "hashicorp", row: "hashicorp/raft v1.7", sources: []string{"hashiraft.go"}},
}

// heavy matches what nobody should gain by importing an adapter for something else.
var heavy = regexp.MustCompile(`raft|etcd|bolt|nats|grpc|protobuf|prometheus|cel`)

func TestDistUsersKeepTheirVersions(t *testing.T) {
	for _, u := range users {
		t.Run(u.name, func(t *testing.T) {
			t.Parallel()
			dir := u.module(t)
			before := requirements(t, dir)
			adopt(t, dir, exclusions(t, u.row)...)
			after := requirements(t, dir)
			for path, version := range before {
				if after[path] != version {
					t.Errorf("%s moved from %s to %q", path, version, after[path])
				}
			}
			for path, version := range after {
				if before[path] == "" && heavy.MatchString(path) {
					t.Errorf("%s %s was added", path, version)
				}
			}
			if got := goTool(t, dir, "off", "run", "."); got != u.prints {
				t.Errorf("it printed %q, not %q", got, u.prints)
			}
		})
	}
}

// This shows that the test above can see a version move. Once it fails, the manual's lines are needless.
func TestDistRaftMovesWithoutTheExclusions(t *testing.T) {
	dir := users[1].module(t)
	adopt(t, dir)
	if version := requirements(t, dir)["go.etcd.io/raft/v3"]; version != "v3.7.0" {
		t.Errorf("Raft is at %s", version)
	}
}

func read(t *testing.T, path ...string) string {
	text, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(text)
}

func (u user) module(t *testing.T) (dir string) {
	dir = t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte(read(t, "testdata", u.name+".mod")), 0o600))
	for _, name := range u.sources {
		source := read(t, "testdata", name)
		if u.raft != "" {
			source = strings.ReplaceAll(source, "go.etcd.io/raft/v3", u.raft)
		}
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(source), 0o600))
	}
	return dir
}

// exclusions gives the flags of "go mod edit" for a row of the table in the manual.
func exclusions(t *testing.T, row string) (flags []string) {
	line := regexp.MustCompile(`(?m)^\| ` + regexp.QuoteMeta(row) + ` \|.*`).FindString(read(t, repository(t), "docs/embedding.md"))
	if line == "" {
		t.Fatalf("docs/embedding.md has no row for %s", row)
	}
	for _, match := range regexp.MustCompile("`exclude (\\S+) (\\S+)`").FindAllStringSubmatch(line, -1) {
		flags = append(flags, "-exclude="+match[1]+"@"+match[2])
	}
	return flags
}

// adopt does as the manual says.
func adopt(t *testing.T, dir string, flags ...string) {
	edit := []string{"mod", "edit", "-require=github.com/assent-go/assent@v0.0.0", "-replace=github.com/assent-go/assent=" + repository(t)}
	goTool(t, dir, "off", append(edit, flags...)...)
	goTool(t, dir, "off", "mod", "tidy")
}

// requirements gives the version of each module in a go.mod. Once tidy, that is every module that is compiled.
func requirements(t *testing.T, dir string) map[string]string {
	var file struct {
		Require []struct{ Path, Version string }
	}
	check(t, json.Unmarshal([]byte(goTool(t, dir, "off", "mod", "edit", "-json")), &file))
	versions := map[string]string{}
	for _, module := range file.Require {
		versions[module.Path] = module.Version
	}
	if len(versions) == 0 {
		t.Fatalf("%s requires nothing", dir)
	}
	return versions
}
