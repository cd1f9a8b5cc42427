package released

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

var (
	writeTo = flag.String("write", "", "keep what this release stores and exports in a new `folder`")
	victim  = flag.String("victim", "", "for -write's own use: the story to tell before this process is killed")
)

func needFolder(t *testing.T) {
	if *writeTo == "" {
		t.Skip("only a release is written down: see testdata/README.md")
	}
	must(t, os.MkdirAll(*writeTo, 0o750))
}

// TestWriteData writes each story twice: one agent is closed, and the other killed.
func TestWriteData(t *testing.T) {
	needFolder(t)
	if *victim != "" {
		tell(t, *victim, "killed")
		must(t, syscall.Kill(os.Getpid(), syscall.SIGKILL))
		select {}
	}
	for story := range stories {
		t.Run(story, func(t *testing.T) {
			t.Parallel()
			must(t, tell(t, story, "closed").a.Close())
			child := exec.CommandContext(t.Context(), os.Args[0], "-test.run", "^TestWriteData$", "-write", *writeTo, "-victim", story)
			if output, err := child.CombinedOutput(); err == nil || err.Error() != "signal: killed" {
				t.Fatalf("the agent was to be killed, but ended with %v\n%s", err, output)
			}
		})
	}
}

// tell leaves a running agent, and beside its directory the status that it shows.
func tell(t *testing.T, story, ending string) *cluster {
	dir := filepath.Join(*writeTo, story+"-"+ending)
	must(t, os.Mkdir(dir, 0o750))
	c := newCluster(t, dir, time.Minute)
	c.join()
	stories[story](c)
	// An agent notes which entries are vouched for only once a second.
	time.Sleep(3 * time.Second)
	status, err := json.Marshal(c.a.Status())
	must(t, err)
	must(t, os.WriteFile(dir+".json", append(status, '\n'), 0o600))
	return c
}
