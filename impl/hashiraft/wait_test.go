package hashiraft_test

import (
	"context"
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/hashiraft"
)

// Raft gives a future its index later. Whoever asks too soon waits for slot 0,
// and answers the client although the command's own slot is violated.
func TestDocumentedWaitIsForTheCommandsOwnSlot(t *testing.T) {
	c, leader := newCluster(t)
	agent, err := assent.Start(assent.Config{ID: "0", Listen: "127.0.0.1:0", ValidityFrom: new(uint64)})
	c.check(err)
	t.Cleanup(func() { c.check(agent.Close()) })
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()

	c.expectCertified(leader, "a")
	last := leader.LastIndex()
	agent.Decide(assent.Decision{Slot: last, Internal: true})
	c.check(agent.Wait(ctx, last))
	agent.Decide(assent.Decision{Slot: last + 1, Value: []byte("invented")})
	if err := applyCertified(ctx, hashiraft.Wrap(leader.Raft.Raft, agent), agent, []byte("b")); !errors.Is(err, assent.ErrViolation) {
		t.Errorf("got %v, want a violation", err)
	}
}

func TestDocumentedWaitIsTheOneThatIsTested(t *testing.T) {
	page, pageErr := os.ReadFile("../../docs/hashicorp-raft.md")
	example, exampleErr := os.ReadFile("example_test.go")
	if err := errors.Join(pageErr, exampleErr); err != nil {
		t.Fatal(err)
	}
	documented := regexp.MustCompile(`(?s)func applyCertified.*?\n}\n`).Find(page)
	if documented == nil || !strings.Contains(string(example), string(documented)) {
		t.Errorf("the example does not have the page's function:\n%s", documented)
	}
}
