package tlc

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// These flags change only what a run costs. A Java that lacks one of them goes without.
var (
	// With one worker, a collector of one thread is the cheapest. TLC's own calls of it free nothing that matters.
	javaFlags = []string{
		"-XX:+IgnoreUnrecognizedVMOptions", "-Xmx2g", "-Xss16m", "-Xlog:disable",
		"-XX:+UseSerialGC", "-XX:+DisableExplicitGC", "-XX:-UsePerfData", "-XX:+UseTransparentHugePages",
	}
	// A small young generation is used again and again, where a large one is all fresh pages.
	shortRunFlags = []string{"-XX:TieredStopAtLevel=1", "-Xmn64m"}
)

// The archive holds the classes that TLC loads to check this model.
const (
	sampleModule = `---- MODULE Sample ----
EXTENDS FiniteSets, Integers, Sequences, TLC
VARIABLE x
Spec == x \in [{1, 2} -> SUBSET {"a"}] /\ [][x' = [x EXCEPT ![1] = {}]]_x
====`
	sampleConfig = "SPECIFICATION Spec"
)

// withArchive has Java map TLC's classes from an archive beside the jar, which saves a
// fifth of a second in each run. A Java that cannot write one reads the jar every time.
func (t Tool) withArchive(ctx context.Context) Tool {
	java, err := os.Stat(t.java)
	if err != nil {
		return t
	}
	// An archive is good only for the Java that wrote it.
	archive := fmt.Sprintf("%s.%d.jsa", t.jar, java.ModTime().Unix())
	if _, err := os.Stat(archive); err == nil || t.writeArchive(ctx, archive) == nil {
		t.classes = []string{"-XX:SharedArchiveFile=" + archive}
	}
	return t
}

// writeArchive puts the archive at its path only when it is whole.
func (t Tool) writeArchive(ctx context.Context, archive string) error {
	dir, err := os.MkdirTemp(filepath.Dir(archive), "archiving")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	write := func(name, text string) error { return os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600) }
	if err := errors.Join(write("Sample.tla", sampleModule), write("Sample.cfg", sampleConfig)); err != nil {
		return err
	}
	written := filepath.Join(dir, "classes.jsa")
	t.classes = []string{"-XX:ArchiveClassesAtExit=" + written}
	if _, err := t.Run(ctx, Job{Dir: dir, Module: "Sample", Config: "Sample.cfg", Short: true}); err != nil {
		return err
	}
	return os.Rename(written, archive)
}
