package tlc

import (
	"os"
	"path/filepath"
	"testing"
)

func TestFind(t *testing.T) {
	for name, c := range map[string]struct {
		files          []string
		own, complaint string
	}{
		"no Java":                {nil, "", "default-jre-headless"},
		"no Maven":               {[]string{"java"}, "", "needs Maven"},
		"a damaged jar":          {[]string{"java", jarName}, "", "has SHA-256"},
		"the reader's own jar":   {[]string{"java", "own.jar"}, "own.jar", ""},
		"a jar that is not here": {[]string{"java"}, "own.jar", "TLA2TOOLS"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			for _, file := range c.files {
				if err := os.WriteFile(filepath.Join(dir, file), nil, 0o755); err != nil {
					t.Fatal(err)
				}
			}
			t.Chdir(dir)
			t.Setenv("PATH", dir)
			t.Setenv("TLA2TOOLS", c.own)
			_, err := Find(t.Context(), dir)
			checkComplaint(t, err, c.complaint)
		})
	}
}
