//go:build dist

package modules

import (
	"os"
	"testing"

	"golang.org/x/tools/go/packages"
)

// In the workspace every module gets the command's versions, which are new. So nothing else would notice
// a use of something that the root module's own versions lack. Checking types is much quicker than compiling.
func TestDistTheRootModuleStandsAlone(t *testing.T) {
	loaded, err := packages.Load(&packages.Config{
		Context: t.Context(), Dir: repository(t), Env: append(os.Environ(), "GOWORK=off", "CGO_ENABLED=0"), Tests: true,
		Mode: packages.NeedName | packages.NeedImports | packages.NeedDeps | packages.NeedTypes,
	}, "./...")
	check(t, err)
	if len(loaded) == 0 {
		t.Fatal("no package was found")
	}
	for p := range packages.Postorder(loaded) {
		for _, err := range p.Errors {
			t.Error(err)
		}
	}
}

// The workspace also hides a requirement that is missing, and one that is no longer needed.
func TestDistTheRootModuleIsTidy(t *testing.T) {
	goTool(t, repository(t), "off", "mod", "tidy", "-diff")
}
