// Command image wraps a Linux build of Assent in a container image, with no engine.
// It is a module of its own, so that Assent's users do not download what it needs.
//
// The archive is in the format of "docker save", which podman and containerd read too.
// It holds no time and no name of a machine, so one binary always gives the same bytes.
package main

import (
	"archive/tar"
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

const (
	// repository is on localhost, so that a node that lacks the image never pulls a stranger's.
	repository = "localhost/assent"
	// user is a number, since the kubelet cannot tell from a name that it is not root.
	user = "65532:65532"
)

func main() {
	version := flag.String("version", "", "Assent's version, which is also the image's tag")
	architecture := flag.String("arch", "", "the binary's GOARCH")
	folder := flag.String("from", "", "the folder with the binary and the LICENSE")
	output := flag.String("o", "", "the archive to write")
	flag.Parse()
	if err := write(*output, *folder, *version, *architecture); err != nil {
		fmt.Fprintln(os.Stderr, "image:", err)
		os.Exit(1)
	}
}

func write(output, folder, version, architecture string) error {
	if output == "" || folder == "" || version == "" || architecture == "" {
		return errors.New("give all of -version, -arch, -from and -o")
	}
	// A version may have a plus in it, and a tag may not.
	tag, err := name.NewTag(repository + ":" + strings.ReplaceAll(version, "+", "_"))
	if err != nil {
		return err
	}
	files, err := filesystem(folder)
	if err != nil {
		return err
	}
	image, err := imageOf(files, version, architecture)
	if err != nil {
		return err
	}
	return tarball.WriteToFile(output, tag, image)
}

func imageOf(files []file, version, architecture string) (v1.Image, error) {
	var packed bytes.Buffer
	if err := pack(tar.NewWriter(&packed), files); err != nil {
		return nil, err
	}
	layer, err := tarball.LayerFromOpener(func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(packed.Bytes())), nil }, tarball.WithCompressedCaching)
	if err != nil {
		return nil, err
	}
	image, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS: "linux", Architecture: architecture, Created: v1.Time{Time: epoch}, RootFS: v1.RootFS{Type: "layers"},
		Config: v1.Config{
			Entrypoint: []string{"/" + program}, User: user, WorkingDir: "/", Env: []string{"PATH=/usr/local/bin"},
			Labels: map[string]string{"org.opencontainers.image.title": "Assent", "org.opencontainers.image.version": version},
		},
	})
	if err != nil {
		return nil, err
	}
	return mutate.Append(image, mutate.Addendum{Layer: layer, History: v1.History{Created: v1.Time{Time: epoch}, CreatedBy: "make dist"}})
}
