// Package page draws a status as one HTML document that needs nothing else.
//
// It has no script. Names and values come from users, so each is escaped twice:
// for what cannot be printed, and by the template for what HTML would read.
package page

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

var (
	//go:embed page.html
	source string
	//go:embed page.css
	style string

	document = template.Must(template.New("page").Funcs(template.FuncMap{
		"text": render.Escape, "name": render.Name, "names": render.Names, "kinds": render.Kinds,
		"details": render.Details, "witnesses": render.Witnesses, "consequences": render.Consequences, "join": strings.Join, "logs": render.Logs,
		"style": func() template.CSS { return template.CSS(style) },
	}).Parse(source))
)

// Options is what a status does not say about itself.
type Options struct {
	// Live makes the page reload itself.
	Live bool
	// Time is when the status was taken, if that means anything.
	Time time.Time
	render.Context
}

// view is all that the template reads.
type view struct {
	spec.Status
	Options
	Headline string
	// Agents says that the members have agents, whose tree and progress are of interest.
	Agents bool
	// Ailments is the problems that are not among the reasons.
	Ailments []string
	// NextStep is the first that any violation gives.
	NextStep string
	Servers  serverTable
	Findings []violation
	Unlisted uint64
	Drawing  drawing
	Rows     []memberRow
	Grid     grid
}

// Render draws a status.
func Render(status spec.Status, options Options) ([]byte, error) {
	options.Unit = cmp.Or(options.Unit, status.Unit)
	v := view{
		Status: status, Options: options, Headline: render.Headline(status.Result, options.Context),
		Agents: hasAgents(status, options.Context), Servers: serversOf(status.Evidence, options.Context),
		Grid: gridOf(status), Unlisted: status.MoreViolations,
	}
	if v.Agents {
		v.Drawing, v.Rows = draw(status), memberRows(status)
	}
	// An agent that has reasons lists its problems among them.
	if !v.Agents || len(status.Reasons) == 0 {
		v.Ailments = slices.DeleteFunc(slices.Clone(status.Problems), func(problem string) bool { return slices.Contains(status.Reasons, problem) })
	}
	for i, found := range status.Violations {
		v.NextStep = cmp.Or(v.NextStep, found.NextStep)
		v.Findings = append(v.Findings, violationOf(status.Result, i, options.Context))
	}
	var html bytes.Buffer
	if err := document.Execute(&html, v); err != nil {
		return nil, fmt.Errorf("cannot draw the page: %w", err)
	}
	return html.Bytes(), nil
}

// hasAgents is false where one process has read a stock server's members from outside.
// Recorded facts have no agent that speaks either, but they were checked by a tree of them.
func hasAgents(status spec.Status, context render.Context) bool {
	stock := status.Evidence != nil || context.Unit != ""
	bare := len(status.Members) > 0 && len(status.Tree) == 0 && len(status.Coverage.Members) == 0
	return status.ID != "" || !stock && !bare
}

// colours is how many groups have a colour of their own. Each also has a letter.
const colours = 6

// mark tells one group from the others at a slot.
type mark struct {
	Letter string
	Colour int
}

func markOf(group int) mark {
	if group >= 26 {
		return mark{fmt.Sprint(group + 1), group%colours + 1}
	}
	return mark{string(rune('A' + group)), group%colours + 1}
}

type violation struct {
	spec.Violation
	Title, Breach string
	Sides         []side
	// Timeline takes the place of the sides.
	Timeline *timeline
}

type side struct {
	mark
	Nodes  []string
	Claims []string
}

func violationOf(result spec.Result, at int, context render.Context) violation {
	shown := violation{Violation: result.Violations[at]}
	shown.Title, shown.Breach = context.Title(shown.Violation), context.Breach(shown.Kind)
	if shown.Timeline = timelineOf(shown.Violation, at, context); shown.Timeline != nil {
		return shown
	}
	for group, nodes := range shown.Groups {
		shown.Sides = append(shown.Sides, side{markOf(group), nodes, render.ClaimLines(result, at, group, context)})
	}
	return shown
}

type memberRow struct {
	ID      string
	Decided *uint64
	// Behind counts slots to the furthest member, and Share places the member between the others, in percent.
	Behind  uint64
	Share   int
	Remarks []string
}

func memberRows(status spec.Status) (rows []memberRow) {
	decided := map[string]*uint64{}
	var furthest uint64
	for _, member := range status.Tree {
		if decided[member.ID] = member.Decided; member.Decided != nil {
			furthest = max(furthest, *member.Decided)
		}
	}
	for _, id := range status.Members {
		row := memberRow{ID: id, Decided: decided[id]}
		if from := status.Coverage.RetainedFrom; row.Decided != nil {
			row.Behind = furthest - *row.Decided
			row.Share = max(1, 100-int(100*float64(row.Behind)/max(1, float64(furthest-min(from, furthest)))))
		}
		_, present := slices.BinarySearch(status.Coverage.Members, id)
		for _, remark := range []struct {
			applies bool
			text    string
		}{{!present, "absent"}, {slices.Contains(status.Stalled, id), "stalled"}, {slices.Contains(status.Lossy, id), "dropped facts"}} {
			if remark.applies {
				row.Remarks = append(row.Remarks, remark.text)
			}
		}
		rows = append(rows, row)
	}
	return rows
}
