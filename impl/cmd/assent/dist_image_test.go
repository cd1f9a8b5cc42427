//go:build dist

package main

import (
	"crypto/sha256"
	"debug/buildinfo"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// imageManifest and imageConfig are the parts of an image archive that an engine starts from.
type imageManifest struct {
	Config           string
	RepoTags, Layers []string
}

type imageConfig struct {
	OS, Architecture string
	Config           struct {
		Entrypoint []string
		User       string
	}
}

func readJSON[Document []imageManifest | imageConfig](t *testing.T, file string) (document Document) {
	text, err := os.ReadFile(file)
	check(t, err)
	check(t, json.Unmarshal(text, &document))
	return document
}

func checksum(t *testing.T, file string) string {
	data, err := os.ReadFile(file)
	check(t, err)
	return fmt.Sprintf("%x", sha256.Sum256(data))
}

// TestDistImages unpacks each image with tar, and not with the library that wrote it.
func TestDistImages(t *testing.T) {
	dist := filepath.Join(repository(t), "dist")
	sums, err := os.ReadFile(filepath.Join(dist, "SHA256SUMS"))
	check(t, err)
	builds, err := filepath.Glob(filepath.Join(dist, "*_linux_*.tar.gz"))
	check(t, err)
	for _, build := range builds {
		name, dir, root := strings.TrimSuffix(filepath.Base(build), ".tar.gz"), t.TempDir(), t.TempDir()
		archive, version, architecture := filepath.Join(dist, name+".image.tar"), strings.Split(name, "_")[1], strings.Split(name, "_")[3]
		mustHold(t, string(sums), checksum(t, archive)+"  "+filepath.Base(archive)+"\n")

		in(t, dir, "", "tar", "-xf", archive)
		manifest := readJSON[[]imageManifest](t, filepath.Join(dir, "manifest.json"))[0]
		config := readJSON[imageConfig](t, filepath.Join(dir, manifest.Config))
		mustHold(t, fmt.Sprint(manifest.RepoTags, config), "[localhost/assent:"+strings.ReplaceAll(version, "+", "_")+"]", "linux "+architecture, " 65532:65532")
		in(t, root, "", "tar", "-xf", filepath.Join(dir, manifest.Layers[0]))
		roots, err := os.ReadFile(filepath.Join(root, "etc/ssl/certs/ca-certificates.crt"))
		if count := strings.Count(string(roots), "BEGIN CERTIFICATE"); count < 50 {
			t.Errorf("%s has %d authorities: %v", name, count, err)
		}

		program := filepath.Join(root, config.Config.Entrypoint[0])
		built, err := buildinfo.ReadFile(program)
		check(t, err)
		mustHold(t, built.String(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH="+architecture)
		if runtime.GOOS == "linux" && architecture == runtime.GOARCH {
			mustHold(t, in(t, root, "", program, "--version"), version)
			mustHold(t, in(t, root, "", program, "demo"), "CERTIFIED through slot")
		}

		// The same build, at another time and from another folder, gives the same bytes.
		in(t, dir, "", "tar", "-xmzf", build)
		again := filepath.Join(dir, "again.tar")
		in(t, "internal/image", "CGO_ENABLED=0 GOWORK=off", "go", "run", ".", "-version", version, "-arch", architecture, "-from", filepath.Join(dir, name), "-o", again)
		if checksum(t, again) != checksum(t, archive) {
			t.Errorf("the image of %s cannot be reproduced", name)
		}
	}
}
