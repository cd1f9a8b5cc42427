package wire

import (
	"encoding/binary"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
)

// visitSummary leaves out each part that is its monoid's identity.
func visitSummary(c *codec.Codec, s *rounds.Summary) {
	visitProgress(c, &s.Progress)
	scanned := s.Scan.Witness.Knowers > 0 || s.Scan.Lacking
	surveyed := !s.Survey.IsZero() || !s.Findings.IsZero()
	detailed := s.Listing.Page > 0 || len(s.Answers)+len(s.Groups)+len(s.Places)+len(s.Counts) > 0
	evaluated, ordered, examined, collected := s.Table.Page > 0, s.Timetable.Page > 0, len(s.Cases) > 0, s.Refusals.Page > 0 || len(s.Weights) > 0
	explained := len(s.Testimonies) > 0
	c.Flags(&scanned, &surveyed, &detailed, &evaluated, &ordered, &examined, &collected, &explained)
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
		VisitMarks(c, &s.Table.Passed)
	}
	if explained {
		codec.List(c, &s.Testimonies, func(c *codec.Codec, t *circuit.Testimony) { codec.List(c, (*[]circuit.Witnesses)(t), visitWitnesses) })
	}
	if ordered {
		visitTimetable(c, &s.Timetable)
	}
	if examined {
		codec.List(c, &s.Cases, visitCase)
	}
	if collected {
		codec.Number(c, &s.Refusals.Page)
		visitValues(c, &s.Refusals.Values)
		codec.List(c, &s.Weights, visitAttempts)
	}
}

func visitProgress(c *codec.Codec, p *rounds.Progress) {
	c.Flags(&p.Offer.Made, &p.Changed, &p.Backlog, &p.Proposed, &p.Busy, &p.Resumed, &p.Late, &p.Refused)
	visitAlike(c, &p.High, &p.Latest, &p.Reached, &p.Sound)
	VisitLaneMarks(c, &p.Forgotten)
	visitShares(c, &p.Shares)
	if p.Offer.Made {
		codec.Enum(c, &p.Offer.Lane, record.LaneCount-1, "lane")
		VisitRange(c, &p.Offer.Range)
		codec.Number(c, &p.Offer.Age)
	}
}

func visitScan(c *codec.Codec, s *rounds.ScanSummary) {
	withheld := s.Withheld.Last.Set
	if c.Flags(&s.Witness.Mixed, &s.Torn, &s.Unsure, &s.Lacking, &withheld); withheld {
		visitWithheld(c, &s.Withheld)
	}
	visitRank(c, &s.First)
	visitCover(c, &s.Cover)
	visitTally(c, &s.Witness.Knowers)
	codec.Number(c, &s.Values)
	if s.Witness.Knowers > 0 && !s.Witness.Mixed {
		visitDigest(c, &s.Witness.Digest)
		visitBits(c, &s.Vouched)
	}
}

func visitDetail(c *codec.Codec, s *rounds.Summary) {
	codec.Number(c, &s.Listing.Page)
	codec.List(c, &s.Listing.Pairs, VisitPair)
	codec.List(c, &s.Listing.Holes, VisitRange)
	codec.List(c, &s.Answers, func(c *codec.Codec, a *rounds.Answer) {
		visitTally(c, &a.Knowers)
		attempted := a.Attempts != rounds.Attempts{}
		if c.Flags(&a.Dissent, &a.Torn, &a.Vouched, &a.Internal, &a.Evicted, &a.Lacking, &attempted); attempted {
			visitAttempts(c, &a.Attempts)
		}
		visitRank(c, &a.First)
	})
	codec.List(c, &s.Groups, visitGroups)
	codec.List(c, &s.Places, func(c *codec.Codec, p *rounds.Places) {
		codec.Number(c, &p.Page)
		codec.List(c, &p.Decided, codec.Number)
		codec.List(c, &p.Internal, codec.Number)
	})
	codec.List(c, &s.Counts, codec.Number)
	visitCompleteness(c, &s.Completeness)
}

func visitCover(c *codec.Codec, cover *rounds.Cover) {
	ends := cover.Below > 0 || cover.Above > 0
	if c.Flags(&cover.Void, &cover.Scattered, &cover.Resumed, &ends); ends {
		codec.Number(c, &cover.Below)
		codec.Number(c, &cover.Above)
	}
}

func visitWithheld(c *codec.Codec, w *rounds.Withheld) {
	span := slots.Range{Lo: w.First.Slot, Hi: w.Last.Slot}
	if VisitRange(c, &span); c.Decoding() {
		w.First, w.Last = slots.At(span.Lo), slots.At(span.Hi)
	}
}

func visitShares(c *codec.Codec, shares *record.Shares) {
	for share := record.Alone; share <= record.ByAll; share++ {
		codec.Number(c, &shares[share])
	}
}

// visitRank takes three bytes for any rank, so that a message is the same size in any cluster.
func visitRank(c *codec.Codec, rank *uint32) {
	var bytes [4]byte
	binary.LittleEndian.PutUint32(bytes[:], *rank)
	if c.Raw(bytes[:3]); c.Decoding() {
		*rank = binary.LittleEndian.Uint32(bytes[:])
	}
}

func visitTally(c *codec.Codec, tally *rounds.Tally) { codec.Enum(c, tally, rounds.Several, "tally") }
