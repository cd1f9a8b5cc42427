// Package stocktest has statuses of a made-up etcd cluster, for tests of how they are shown.
package stocktest

import (
	"fmt"
	"time"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// Context goes with the statuses.
var Context = render.Context{Subject: "3 etcd members", Unit: "revision", WhyNoValidity: "requests cannot be seen from outside etcd"}

// Healthy is an audit of three members that agree.
func Healthy() spec.Status {
	status := spec.Status{Result: spec.NewResult(nil, nil)}
	status.CertifiedThrough, status.Compared = new(uint64(1207)), spec.Compared{Slots: 1207, ByAll: 1207}
	status.Checked, status.NotChecked = []spec.Kind{spec.Agreement, spec.Irrevocability, spec.StateDigest}, []spec.Kind{spec.Validity}
	status.Evidence = &spec.Evidence{
		Time: time.Date(2026, 3, 1, 3, 4, 5, 0, time.UTC), Assent: "v1.2.3",
		Notes: []string{"users and roles were not compared: permission denied"},
	}
	ids := []string{"8e9e05c52164694d", "91bc3c398fb3c146", "fd422379fda50e48"}
	for i, id := range ids {
		source := fmt.Sprintf("https://e%d.test:2379", i+1)
		status.Members = append(status.Members, source)
		status.Evidence.Servers = append(status.Evidence.Servers, spec.Server{
			Source: source, Name: fmt.Sprint("cp-", i+1), MemberID: id, ClusterID: "cdf818194e3a8c32", LeaderID: ids[0], Version: "3.5.21",
			Revision: 1207, Compaction: 3, RaftTerm: 4, RaftIndex: 1530, RaftApplied: 1530, StoreBytes: 251_400_000,
		})
	}
	return status
}

// Damaged is the same cluster, where the second member lost a write and the third is down.
// One of the keys looks like HTML.
func Damaged() spec.Status {
	status := Healthy()
	status.Verdict, status.CertifiedThrough, status.Compared = spec.Violated, new(uint64(4)), spec.Compared{Slots: 1207, BySome: 1207}
	status.Violations = []spec.Violation{{
		Kind: spec.Agreement, Slot: 5, Groups: [][]string{status.Members[:1], status.Members[1:2]}, Consequences: 386,
		Detail: "https://e2.test:2379 skipped revision 5; 1 key is missing",
		Differences: []spec.Difference{
			{Key: "/registry/pods/default/web-0", Fields: []string{"presence"}}, {Key: "<img/src/onerror>", Fields: []string{"value", "lease"}},
		},
		NextStep: "Save a snapshot of each member. Then remove the one that is wrong, and add it again with an empty directory.",
	}}
	servers := status.Evidence.Servers
	servers[1].Revision, servers[1].Alarms, servers[1].WatchFaults = 1206, []string{"NOSPACE"}, spec.WatchFaults{Repeated: 2, Skipped: 1}
	servers[2] = spec.Server{Source: servers[2].Source, Name: servers[2].Name, MemberID: servers[2].MemberID, Trouble: "connection refused"}
	return status
}
