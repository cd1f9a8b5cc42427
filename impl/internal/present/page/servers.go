package page

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// serverTable has a column for each server, so that what should be equal stands side by side.
type serverTable struct {
	Sources []string
	Rows    []serverRow
}

type serverRow struct {
	Label string
	Cells []serverCell
}

type serverCell struct {
	Text string
	Bad  bool
}

// serversOf leaves out the rows in which no server has anything to say.
func serversOf(evidence *spec.Evidence, context render.Context) (table serverTable) {
	if evidence == nil {
		return table
	}
	for _, server := range evidence.Servers {
		table.Sources = append(table.Sources, render.Source(server))
	}
	add := func(label string, bad bool, of func(spec.Server) string) {
		row := serverRow{Label: label}
		for _, server := range evidence.Servers {
			row.Cells = append(row.Cells, serverCell{of(server), bad})
		}
		if slices.ContainsFunc(row.Cells, func(cell serverCell) bool { return cell.Text != "" }) {
			table.Rows = append(table.Rows, row)
		}
	}
	add("not being read", true, func(s spec.Server) string { return s.Trouble })
	add("alarms", true, func(s spec.Server) string { return strings.Join(s.Alarms, ", ") })
	add("watch faults", true, func(s spec.Server) string { return render.WatchFaults(s.WatchFaults) })
	add("name", false, func(s spec.Server) string { return s.Name })
	add("version", false, func(s spec.Server) string { return s.Version })
	add("role", false, render.Role)
	add("member ID", false, func(s spec.Server) string { return s.MemberID })
	add("leader ID", false, func(s spec.Server) string { return s.LeaderID })
	add("cluster ID", false, func(s spec.Server) string { return s.ClusterID })
	add(cmp.Or(context.Unit, "revision"), false, func(s spec.Server) string { return render.Stated(s.Revision) })
	add("compacted at", false, func(s spec.Server) string { return render.Stated(s.Compaction) })
	add("Raft term", false, func(s spec.Server) string { return render.Stated(s.RaftTerm) })
	add("Raft index", false, func(s spec.Server) string { return render.Stated(s.RaftIndex) })
	add("applied index", false, func(s spec.Server) string { return render.Stated(s.RaftApplied) })
	add("store", false, func(s spec.Server) string { return size(s.StoreBytes) })
	return table
}

// size is in decimal units, as etcdctl prints it.
func size(bytes uint64) string {
	switch {
	case bytes == 0:
		return ""
	case bytes < 1e6:
		return fmt.Sprintf("%.1f kB", float64(bytes)/1e3)
	case bytes < 1e9:
		return fmt.Sprintf("%.1f MB", float64(bytes)/1e6)
	}
	return fmt.Sprintf("%.2f GB", float64(bytes)/1e9)
}
