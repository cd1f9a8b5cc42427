package peer_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
)

func TestARosterIsSortedAndItsNamesAreDistinct(t *testing.T) {
	for names, want := range map[string]string{
		"a": "[a] <nil>", "c,a,b": "[a b c] <nil>", "b,": "[] a member's name is empty", "a,b,a": `[] member "a" is listed twice`,
	} {
		if got := fmt.Sprint(peer.NewRoster(strings.Split(names, ","))); got != want {
			t.Errorf("%q gives %s, want %s", names, got, want)
		}
	}
}
