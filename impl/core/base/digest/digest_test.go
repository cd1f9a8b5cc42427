package digest_test

import (
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
)

// These are the published digests of the empty input. Journals depend on them.
func TestEachAlgorithmIsTheOneThatItsNameSays(t *testing.T) {
	for name, want := range map[string]string{"xxh3": "99aa06d3014798d86001c324468d497f", "sha256": "e3b0c44298fc1c149afbf4c8996fb924"} {
		algorithm, err := digest.Parse(name)
		if got := algorithm.Sum(nil).String(); err != nil || got != want || algorithm.String() != name {
			t.Errorf("%s is %v, and gives %s: %v", name, algorithm, got, err)
		}
	}
}
