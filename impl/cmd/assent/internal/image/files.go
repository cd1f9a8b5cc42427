package main

import (
	"archive/tar"
	"encoding/pem"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/crypto/x509roots/fallback/bundle"
)

const program = "usr/local/bin/assent"

// epoch stands for every time in the image.
var epoch = time.Unix(0, 0).UTC()

// file belongs to root, and so cannot be changed by the image's user.
type file struct {
	path    string
	mode    int64
	content []byte
}

// filesystem is all that the image holds. There is no shell.
func filesystem(folder string) ([]file, error) {
	binary, err := os.ReadFile(filepath.Join(folder, "assent"))
	if err != nil {
		return nil, err
	}
	license, err := os.ReadFile(filepath.Join(folder, "LICENSE"))
	if err != nil {
		return nil, err
	}
	return []file{
		{"etc/ssl/certs/ca-certificates.crt", 0o644, roots()},
		{program, 0o755, binary},
		{"usr/share/doc/assent/LICENSE", 0o644, license},
	}, nil
}

// roots is Mozilla's authorities, for a webhook on https. They come from a pinned module, and
// not from this machine, which may trust a private one. Those that Mozilla trusts only
// in part are left out, since a PEM file cannot say so.
func roots() (text []byte) {
	for root := range bundle.Roots() {
		if root.Constraint == nil {
			text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate})...)
		}
	}
	return text
}

// pack writes the files, each after the directories that lead to it.
func pack(archive *tar.Writer, files []file) error {
	made := map[string]bool{}
	for _, f := range files {
		for at, character := range f.path {
			if directory := f.path[:at+1]; character == '/' && !made[directory] {
				made[directory] = true
				if err := archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: directory, Mode: 0o755, ModTime: epoch}); err != nil {
					return err
				}
			}
		}
		if err := archive.WriteHeader(&tar.Header{Name: f.path, Mode: f.mode, Size: int64(len(f.content)), ModTime: epoch}); err != nil {
			return err
		}
		if _, err := archive.Write(f.content); err != nil {
			return err
		}
	}
	return archive.Close()
}
