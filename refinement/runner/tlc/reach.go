package tlc

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// The watcher extends a model with an invariant that always holds. It prints the name of each
// state predicate the first time that one is true, and from then on does not evaluate it.
// Each has one of TLC's registers to remember that in.
const (
	watcherName   = "ReachWatcher"
	watcherConfig = "\nINVARIANT ReachWatched\n"
	watcherModule = `---- MODULE ReachWatcher ----
EXTENDS %s
ReachTLC == INSTANCE TLC
ASSUME %s
ReachWatched == %s
====
`
	watcherStart = `ReachTLC!TLCSet(%d, FALSE)`
	watcherNote  = `(IF ReachTLC!TLCGet(%[1]d) THEN TRUE ELSE IF %[2]s
    THEN ReachTLC!TLCSet(%[1]d, TRUE) /\ ReachTLC!PrintT(<<"reached", "%[2]s">>) ELSE TRUE)`
)

var (
	predicateName = regexp.MustCompile(`^[A-Za-z]\w*$`)
	reachedLine   = regexp.MustCompile(`(?m)^<<"reached", "(\w+)">>`)
)

// watch writes a watcher of the job's predicates into dir, and returns the job that runs it.
func watch(job Job, config, dir string) (Job, error) {
	var starts, notes []string
	for i, name := range job.Reaches {
		starts = append(starts, fmt.Sprintf(watcherStart, i))
		notes = append(notes, fmt.Sprintf(watcherNote, i, name))
	}
	module := fmt.Sprintf(watcherModule, job.Module, strings.Join(starts, ` /\ `), strings.Join(notes, ` /\ `))
	job.Module = filepath.Join(dir, watcherName)
	job.Config = job.Module + ".cfg"
	if err := os.WriteFile(job.Module+".tla", []byte(module), 0o600); err != nil {
		return Job{}, err
	}
	return job, os.WriteFile(job.Config, []byte(config+watcherConfig), 0o600)
}

func reached(output string) (names []string) {
	for _, match := range reachedLine.FindAllStringSubmatch(output, -1) {
		names = append(names, match[1])
	}
	return names
}
