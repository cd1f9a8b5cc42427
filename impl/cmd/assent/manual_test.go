package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const projectRoot = "../../.."

var (
	fenced = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	// A command goes on after a backslash, and to the end of its here-document.
	typed   = regexp.MustCompile(`(?ms)^\$ ([^\n]*<<'END'\n.*?^END\n|(?:[^\n]*\\\n)*[^\n]*\n)`)
	link    = regexp.MustCompile(`\]\(([^)\s#:]*)(?:#([^)\s]+))?\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)$`)
)

// manual gives the text of every page, by its path.
func manual(t *testing.T) map[string]string {
	pages := map[string]string{}
	check(t, filepath.WalkDir(projectRoot, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && path != projectRoot && (entry.Name()[0] == '.' || entry.Name() == "dist") && entry.IsDir() {
			return filepath.SkipDir
		}
		if filepath.Ext(path) == ".md" {
			pages[path] = readFile(t, path)
		}
		return err
	}))
	return pages
}

func TestTheManualsTranscriptsAreTrue(t *testing.T) {
	root, err := filepath.Abs(projectRoot)
	check(t, err)
	ran := 0
	for path, page := range manual(t) {
		for _, block := range fenced.FindAllStringSubmatch(page, -1) {
			if block[1] != "console" {
				continue
			}
			var script strings.Builder
			for _, command := range typed.FindAllStringSubmatch(block[2], -1) {
				script.WriteString(command[1])
			}
			shell := exec.CommandContext(t.Context(), "sh", "-c", script.String())
			if shell.Dir = t.TempDir(); strings.HasPrefix(script.String(), "cd ") {
				shell.Dir = root
			}
			// A line of three dots stands for the rest.
			want, cut := strings.CutSuffix(typed.ReplaceAllString(block[2], ""), "...\n")
			if got, _ := shell.CombinedOutput(); want == "" || string(got) != want && (!cut || !strings.HasPrefix(string(got), want)) {
				t.Errorf("%s shows:\n%s\nbut the output is:\n%s", path, block[2], got)
			}
			ran++
		}
	}
	if ran == 0 {
		t.Error("no transcript was found")
	}
}

func anchors(page string) (names []string) {
	for _, title := range heading.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
		words := regexp.MustCompile(`[^\w\- ]`).ReplaceAllString(strings.ToLower(title[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages, followed := manual(t), 0
	for path, page := range pages {
		for _, match := range link.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
			target := path
			if followed++; match[1] != "" {
				target = filepath.Join(filepath.Dir(path), match[1])
			}
			if _, err := os.Stat(target); err != nil || match[2] != "" && !slices.Contains(anchors(pages[target]), match[2]) {
				t.Errorf("%s: %s leads nowhere", path, match[0])
			}
		}
	}
	if followed == 0 {
		t.Error("no link was found")
	}
}
