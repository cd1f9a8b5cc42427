//go:build dist

package main

import (
	"crypto/sha256"
	"debug/buildinfo"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// in runs a program in a folder, with some more variables.
func in(t *testing.T, dir, variables string, arguments ...string) string {
	t.Helper()
	program := exec.Command(arguments[0], arguments[1:]...)
	program.Dir, program.Env = dir, append(os.Environ(), strings.Fields(variables)...)
	output, err := program.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", arguments, err, output)
	}
	return string(output)
}

func repository(t *testing.T) string {
	root, err := filepath.Abs("../../..")
	check(t, err)
	return root
}

// TestDistArchives checks whatever "make dist" has built, which must include this platform.
func TestDistArchives(t *testing.T) {
	dist, ran := filepath.Join(repository(t), "dist"), false
	sums, err := os.ReadFile(filepath.Join(dist, "SHA256SUMS"))
	check(t, err)
	archives, err := filepath.Glob(filepath.Join(dist, "*.tar.gz"))
	check(t, err)
	for _, archive := range archives {
		data, err := os.ReadFile(archive)
		check(t, err)
		mustHold(t, string(sums), fmt.Sprintf("%x  %s\n", sha256.Sum256(data), filepath.Base(archive)))
		dir, name := t.TempDir(), strings.TrimSuffix(filepath.Base(archive), ".tar.gz")
		mustHold(t, in(t, dir, "", "tar", "-xvzf", archive), "/LICENSE", "/README.md", "/docs/deploy/assent.service", "/assent.bash", "/_assent", "/assent.fish")
		parts, program := strings.Split(name, "_"), filepath.Join(dir, name, "assent")
		built, err := buildinfo.ReadFile(program)
		check(t, err)
		mustHold(t, built.String(), "CGO_ENABLED=0", "GOOS="+parts[2], "GOARCH="+parts[3])
		if parts[2] == runtime.GOOS && parts[3] == runtime.GOARCH {
			mustHold(t, in(t, dir, "", program, "--version"), parts[1])
			mustHold(t, in(t, dir, "", program, "demo"), "CERTIFIED through slot")
			ran = true
		}
	}
	if !ran {
		t.Error("there is no archive for this platform")
	}
}

func TestDistInstallFromAClone(t *testing.T) {
	dir := t.TempDir()
	in(t, dir, "", "git", "clone", "--quiet", "file://"+repository(t), "clone")
	in(t, filepath.Join(dir, "clone"), "GOBIN="+dir, "go", "install", "-trimpath", "./impl/cmd/assent")
	check(t, os.RemoveAll(filepath.Join(dir, "clone")))
	mustHold(t, in(t, dir, "", filepath.Join(dir, "assent"), "demo", "--system", "hashicorp-raft"), "CERTIFIED through slot")
}

// The program is the one in the manual.
func TestDistAnotherModuleEmbedsTheLibrary(t *testing.T) {
	dir, root := t.TempDir(), repository(t)
	manual, err := os.ReadFile(filepath.Join(root, "docs/embedding.md"))
	check(t, err)
	program := regexp.MustCompile("(?s)```go\n(package main.*?)```").FindSubmatch(manual)
	check(t, os.WriteFile(filepath.Join(dir, "main.go"), program[1], 0o600))
	in(t, dir, "", "go", "mod", "init", "example.test/embedder")
	in(t, dir, "", "go", "mod", "edit", "-require=github.com/assent-go/assent@v0.0.0", "-replace=github.com/assent-go/assent="+root)
	mustHold(t, in(t, dir, "GOFLAGS=-mod=mod", "go", "run", "-trimpath", "."), "<nil> certified")
	if heavy := regexp.MustCompile(`.*(raft|etcd|cel-go|grpc|prometheus).*`).FindAllString(in(t, dir, "", "go", "list", "-deps", "."), -1); heavy != nil {
		t.Errorf("importing impl/assent pulls in %v", heavy)
	}
}
