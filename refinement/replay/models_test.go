//go:build refine

package replay_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/refinement/replay"
	"github.com/assent-go/assent/refinement/runner/tlc"
)

const (
	relayed = "Begin Contribute Fold Report Conclude "
	rounds  = "Decide Take Begin Contribute Conclude "
	judged  = "Start Propose Decide Form Survey Compare Period "
)

const (
	observed = "Observe Take Begin Contribute Conclude "
	linked   = "Begin Feed Call Deliver Form "
	served   = "Serve Take Begin Contribute Conclude "
)

// models lists the files in configs/, each with its module and the actions that
// its graph must hold, so that none passes by exploring nothing.
var models = []struct{ config, module, actions string }{
	{"SyncSearch", "MCSync", rounds},
	{"SyncFinal", "MCSync", rounds},
	{"SyncEmpty", "MCSync", rounds},
	{"SyncValidity", "MCSync", rounds + "Propose Lose"},
	{"SyncVouching", "MCSync", rounds + "Propose"},
	{"SyncViews", "MCSync", rounds + "Install Acknowledge"},
	{"AccountEvict", "MCAccount", rounds + "Evict"},
	{"AccountGap", "MCAccount", rounds + "Evict"},
	{"AccountHoles", "MCAccount", rounds + "Resume"},
	{"AccountAlike", "MCAccount", rounds},
	{"AccountThree", "MCAccount", rounds + "Resume Evict"},
	{"AccountWithheld", "MCAccount", "State Take Begin Contribute Conclude"},
	{"AccountDoubts", "MCAccount", rounds + "Lose Propose Evict Acknowledge Install"},
	{"AccountLanes", "MCAccount", rounds + "State Acknowledge Install"},
	{"AccountViews", "MCAccount", rounds + "Evict Install"},
	{"AccountRelapse", "MCAccount", rounds + "Evict Acknowledge"},
	{"AccountRestart", "MCAccount", rounds + "Evict Save Restart Erase"},
	{"AccountReopen", "MCAccount", rounds + "Save Restart"},
	{"AccountJoin", "MCAccount", rounds + "Save Restart"},
	{"AccountLeave", "MCAccount", "Lose Restart"},
	{"PredicatesEvict", "MCPredicates", observed + "Evict"},
	{"PredicatesThree", "MCPredicates", observed},
	{"PredicatesLate", "MCPredicates", observed + "Evict"},
	{"PredicatesViews", "MCPredicates", observed + "Install"},
	{"PredicatesAcknowledge", "MCPredicates", observed + "Evict Acknowledge Install"},
	{"PredicatesRestart", "MCPredicates", observed + "Evict Restart"},
	{"PredicatesRoster", "MCPredicates", observed + "Restart"},
	{"PredicatesAnew", "MCPredicates", observed + "Restart"},
	{"PredicatesAcknowledgedAnew", "MCPredicates", observed + "Acknowledge Restart"},
	{"PredicatesSilent", "MCPredicates", observed + "Evict"},
	{"PredicatesSilentApart", "MCPredicates", observed + "Install"},
	{"PredicatesRising", "MCPredicates", observed + "Evict"},
	{"PredicatesRisingRestart", "MCPredicates", "Observe Take Begin Conclude Evict Restart"},
	{"OnceRepeats", "MCOnce", rounds + "Propose Lose Evict Fade"},
	{"OnceDeferrals", "MCOnce", rounds + "Propose Lose Tick Ripen"},
	{"OnceRemote", "MCOnce", rounds + "Propose"},
	{"Service", "MCService", served + "Decide Lead Lose Ripen Evict Acknowledge Install"},
	{"ServiceOwnClocks", "MCService", served + "Ripen Evict"},
	{"ServiceRejects", "MCService", rounds + "Propose Reject Lose Fade Ripen Install"},
	{"Async", "MCAsync", relayed + "Decide Take"},
	{"AsyncAgreement", "MCAsync", relayed + "Decide Take"},
	{"FaultsPartition", "MCFaults", relayed + "Decide Take Partition Heal Join Form Install"},
	{"FaultsCrash", "MCFaults", relayed + "Decide Take Crash Restart Join Form Install"},
	{"FaultsAcknowledge", "MCFaults", relayed + "Decide Take Acknowledge Join Form Install"},
	{"ConvergecastViews", "MCConvergecast", relayed + "Reset"},
	{"ConvergecastLoss", "MCConvergecast", relayed + "Drop Resend Repeat"},
	{"Agreement", "Agreement", relayed},
	{"Validity", "Validity", relayed},
	{"Arming", "Arming", "Tick Observe"},
	{"Completeness", "Completeness", "Propose Decide Deliver Form Answer Conclude Restart LoseRecord"},
	{"CompletenessHearsay", "Completeness", "Form Restart LoseRecord"},
	{"GapsSettings", "MCGaps", judged + "Drop Restart Number Switch Reincarnate Stray"},
	{"GapsSwitch", "MCGaps", judged + "Drop Restart Switch"},
	{"GapsEviction", "MCGaps", judged + "Turn Restart"},
	{"GapsRecords", "MCGaps", judged + "LoseRecord Reshape Adopt"},
	{"GapsJoin", "MCGaps", judged + "Reshape Adopt"},
	{"ReadersSeats", "Readers", "Identify Decide Form Settle"},
	{"ReadersClusters", "Readers", "Identify Decide Ail Restart Form Settle"},
	{"Tree", "MCTree", relayed + "Inspect Confirm Reject"},
	{"TreeLoss", "MCTree", relayed + "Inspect Confirm Reject Drop Resend Repeat"},
	{"SetEquality", "MCSetEquality", relayed},
	{"TreeBuilder", "TreeBuilder", "Consider NoteAnswer"},
	{"GapsTrim", "MCGaps", judged + "Trim Restart"},
	{"LogsMembers", "Logs", linked + "SetMembers"},
	{"LogsRestart", "Logs", linked + "Restart Heal Detect"},
	{"LogsLink", "Logs", linked + "Retire Cut Heal Detect"},
	{"LogsTwo", "Logs", linked},
	{"CatalogLosses", "Catalog", "Propose Judge Begin Refuse Retire Restart PowerCut Meet LoseDirectory Dismiss"},
	{"CatalogHearsay", "Catalog", "Propose Judge Meet LoseDirectory"},
}

func TestReplay(t *testing.T) {
	tool, err := tlc.Find(t.Context(), "../../.tools")
	if err != nil {
		t.Fatal(err)
	}
	if files, _ := filepath.Glob("configs/*.cfg"); len(files) != len(models) {
		t.Errorf("configs/ holds %d files, and %d are listed", len(files), len(models))
	}
	for _, model := range models {
		t.Run(model.config, func(t *testing.T) {
			t.Parallel()
			must := func(err error) {
				t.Helper()
				if err != nil {
					t.Fatal(err)
				}
			}
			path, err := filepath.Abs(filepath.Join("configs", model.config+".cfg"))
			must(err)
			configuration, err := os.ReadFile(path)
			must(err)
			system, err := replay.New(model.module, string(configuration))
			must(err)
			graph, err := tool.Graph(t.Context(), tlc.Job{Dir: "../../tla", Module: model.module, Config: path, Short: true}, "../../.tools/graphs")
			must(err)
			// Below Sync, rounds is only a record of what happened.
			var ghosts []string
			if !slices.Contains([]string{"MCSync", "MCAccount", "MCPredicates", "MCOnce", "MCService"}, model.module) {
				ghosts = append(ghosts, "rounds")
			}
			steps, err := replay.Check(graph, system, ghosts...)
			must(err)
			total := 0
			for _, count := range steps {
				total += count
			}
			t.Logf("%d states, %d steps: %v", len(graph), total, steps)
			for action := range strings.FieldsSeq(model.actions) {
				if steps[action] == 0 {
					t.Errorf("no step was replayed by %s", action)
				}
			}
		})
	}
}
