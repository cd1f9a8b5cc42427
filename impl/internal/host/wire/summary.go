package wire

import (
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/rounds"
)

// visitSummary leaves out each part that is its monoid's identity.
func visitSummary(c *codec.Codec, s *rounds.Summary) {
	visitProgress(c, &s.Progress)
	scanned := s.Scan.Witness.Holders > 0 || s.Scan.Unsure
	surveyed := !s.Survey.IsZero() || !s.Findings.IsZero()
	detailed := s.Listing.Page > 0 || len(s.Answers)+len(s.Groups)+len(s.Places)+len(s.Counts) > 0
	evaluated := s.Table.Page > 0
	c.Flags(&scanned, &surveyed, &detailed, &evaluated)
	if scanned {
		visitScan(c, &s.Scan)
	}
	if surveyed {
		visitSurvey(c, &s.Survey)
		VisitFindings(c, &s.Findings)
	}
	if detailed {
		visitDetail(c, s)
	}
	if evaluated {
		codec.Number(c, &s.Table.Page)
		codec.List(c, &s.Table.Rows, func(c *codec.Codec, row *circuit.Row) { row.Visit(c) })
		VisitMarks(c, &s.Table.Forgotten)
	}
}

func visitProgress(c *codec.Codec, p *rounds.Progress) {
	c.Flags(&p.Offer.Made, &p.Changed, &p.Backlog, &p.Proposed, &p.Busy)
	VisitMarks(c, &p.High, &p.Reached, &p.Sound)
	if p.Offer.Made {
		codec.Enum(c, &p.Offer.Lane, rounds.Observations, "lane")
		visitRange(c, &p.Offer.Range)
		codec.Number(c, &p.Offer.Age)
	}
}

func visitScan(c *codec.Codec, s *rounds.ScanSummary) {
	c.Flags(&s.Witness.Mixed, &s.Torn, &s.Unsure)
	visitTally(c, &s.Witness.Holders)
	codec.Number(c, &s.Values)
	if s.Witness.Holders > 0 && !s.Witness.Mixed {
		visitDigest(c, &s.Witness.Digest)
		visitBits(c, &s.Vouched)
	}
}

func visitDetail(c *codec.Codec, s *rounds.Summary) {
	codec.Number(c, &s.Listing.Page)
	codec.List(c, &s.Listing.Pairs, VisitPair)
	codec.List(c, &s.Answers, func(c *codec.Codec, a *rounds.Answer) {
		visitTally(c, &a.Knowers)
		c.Flags(&a.Dissent, &a.Torn, &a.Vouched, &a.Internal)
	})
	codec.List(c, &s.Groups, visitGroups)
	codec.List(c, &s.Places, func(c *codec.Codec, p *rounds.Places) {
		codec.List(c, &p.Decided, codec.Number)
		codec.List(c, &p.Internal, codec.Number)
	})
	codec.List(c, &s.Counts, codec.Number)
	VisitMarks(c, &s.Completeness.Unchecked, &s.Completeness.Doubtful)
}

func visitTally(c *codec.Codec, tally *rounds.Tally) { codec.Enum(c, tally, rounds.Several, "tally") }
