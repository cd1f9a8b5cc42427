package render

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/assent-go/assent/spec"
)

// Source is what a server goes by. A member that has never started has no endpoint, and may have no name.
func Source(server spec.Server) string { return cmp.Or(server.Source, server.Name, server.MemberID) }

// Role is "leader", "learner" or "follower", or empty if the server did not say.
func Role(server spec.Server) string {
	switch {
	case server.Learner:
		return "learner"
	case server.LeaderID == "" || server.MemberID == "":
		return ""
	case server.LeaderID == server.MemberID:
		return "leader"
	}
	return "follower"
}

// Stated writes a number that a server gave. It is empty for zero, which means that it gave none.
func Stated(number uint64) string {
	if number == 0 {
		return ""
	}
	return strconv.FormatUint(number, 10)
}

// WatchFaults lists the ways in which a server's watch went wrong. It is empty if there are none.
func WatchFaults(faults spec.WatchFaults) string {
	var parts []string
	for _, fault := range []struct {
		verb  string
		times uint64
	}{{"repeated", faults.Repeated}, {"went back", faults.WentBack}, {"skipped", faults.Skipped}} {
		if fault.times > 0 {
			parts = append(parts, fault.verb+" "+Count(fault.times, "time"))
		}
	}
	return strings.Join(parts, ", ")
}

// servers gives a stock server's evidence: the notes always, and the table when something is amiss.
func (p *page) servers() {
	evidence := p.result.Evidence
	if evidence == nil {
		return
	}
	if p.result.Verdict != spec.Certified && len(evidence.Servers) > 0 {
		p.line("")
		p.serverTable(evidence.Servers)
		for _, server := range evidence.Servers {
			p.serverRemarks(server)
		}
	}
	if len(evidence.Notes) > 0 {
		p.line("")
	}
	for _, note := range evidence.Notes {
		p.line("Note: %s", note)
	}
}

func (p *page) serverTable(servers []spec.Server) {
	columns := []struct {
		heading string
		of      func(spec.Server) string
	}{
		{"member", Source},
		{"name", func(s spec.Server) string { return s.Name }},
		{"ID", func(s spec.Server) string { return s.MemberID }},
		{"version", func(s spec.Server) string { return s.Version }},
		{"role", Role},
		{cmp.Or(p.context.Unit, "revision"), func(s spec.Server) string { return Stated(s.Revision) }},
		{"applied", func(s spec.Server) string { return Stated(s.RaftApplied) }},
	}
	rows := make([][]string, 1+len(servers))
	for _, column := range columns {
		if !slices.ContainsFunc(servers, func(s spec.Server) bool { return column.of(s) != "" }) {
			continue
		}
		rows[0] = append(rows[0], column.heading)
		for i, server := range servers {
			rows[i+1] = append(rows[i+1], Escape(cmp.Or(column.of(server), "-")))
		}
	}
	var table strings.Builder
	aligner := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(aligner, strings.Join(row, "\t"))
	}
	_ = aligner.Flush() // A builder does not fail.
	for line := range strings.Lines(table.String()) {
		p.line("  %s", strings.TrimSuffix(line, "\n"))
	}
}

func (p *page) serverRemarks(server spec.Server) {
	told := slices.ContainsFunc(p.result.Reasons, func(reason string) bool {
		return strings.Contains(reason, Source(server)) && strings.Contains(reason, server.Trouble)
	})
	if server.Trouble != "" && !told {
		p.line("  - %s is not being read: %s", Source(server), server.Trouble)
	}
	if len(server.Alarms) > 0 {
		p.line("  - %s has raised %s", Source(server), strings.Join(server.Alarms, ", "))
	}
	if faults := WatchFaults(server.WatchFaults); faults != "" {
		p.line("  - the watch on %s %s", Source(server), faults)
	}
}
