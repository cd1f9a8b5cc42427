package wire

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

func visitQuery(c *codec.Codec, q *rounds.Query) {
	codec.Enum(c, &q.Kind, rounds.Explain, "query")
	codec.Enum(c, &q.Lane, record.LaneCount-1, "lane")
	switch q.Kind {
	case rounds.Poll, rounds.Survey:
	case rounds.Scan:
		VisitRange(c, &q.Range)
	case rounds.Weigh:
		visitValues(c, &q.Values)
		fallthrough
	case rounds.Collect:
		codec.Number(c, &q.Page)
	case rounds.List, rounds.Evaluate, rounds.Order:
		VisitRange(c, &q.Range)
		codec.Number(c, &q.Page)
	case rounds.Ask:
		codec.List(c, &q.Pairs, VisitPair)
	case rounds.Name, rounds.Examine, rounds.Explain:
		codec.List(c, &q.Slots, codec.Number)
	case rounds.Locate:
		VisitRange(c, &q.Range)
		codec.Number(c, &q.Page)
		fallthrough
	case rounds.Count:
		codec.List(c, &q.Values, visitDigest)
	}
	visitOutcome(c, &q.Outcome)
}

func visitOutcome(c *codec.Codec, o *rounds.Outcome) {
	detailed, news := o.Vouched.Any() || len(o.Asked)+len(o.Covered)+len(o.Doubts) > 0, o.News != nil
	named, withheld := o.Checkpoint != 0, o.Withheld.Last.Set
	ordered, refused := o.Ordered.Through.Set, len(o.Refused) > 0
	if c.Flags(&o.Clean, &o.Settled, &detailed, &news, &named, &withheld, &ordered, &refused); named {
		codec.Number(c, &o.Checkpoint)
	}
	if ordered {
		visitOrdered(c, &o.Ordered)
	}
	if refused {
		visitValues(c, &o.Refused)
	}
	visitAlike(c, &o.High, &o.Latest, &o.Passed, &o.Through)
	VisitLaneMarks(c, &o.Forgotten)
	if visitCover(c, &o.Cover); o.Clean {
		visitJudgement(c, &o.Scanned)
	}
	if withheld {
		visitWithheld(c, &o.Withheld)
	}
	if o.Settled {
		visitShares(c, &o.Shares)
	}
	if detailed {
		visitBits(c, &o.Vouched)
		codec.List(c, &o.Asked, visitJudgement)
		codec.List(c, &o.Covered, VisitRange)
		codec.List(c, &o.Doubts, func(c *codec.Codec, d *rounds.Doubt) {
			c.Flags(&d.Lifted)
			codec.Number(c, &d.Slot)
		})
	}
	if news && c.Decoding() {
		o.News = &rounds.News{}
	}
	if news {
		visitNews(c, o.News)
	}
}

func visitJudgement(c *codec.Codec, j *rounds.Judgement) {
	codec.Enum(c, &j.Share, record.ByAll, "share")
	c.Flags(&j.Open)
	visitRank(c, &j.Counter)
}

func visitNews(c *codec.Codec, n *rounds.News) {
	if c.Flags(&n.CaughtUp, &n.Doubted, &n.Waiting, &n.Undetermined.Any); n.Undetermined.Any {
		VisitSeries(c, &n.Undetermined.Series)
		VisitRange(c, &n.Undetermined.Slots)
		c.String(&n.Undetermined.Trouble)
		codec.Number(c, &n.Undetermined.At)
	}
	VisitRange(c, &n.Doubts)
	visitHull(c, &n.Unheld)
	visitHull(c, &n.Unproven)
	visitSurvey(c, &n.Survey)
	VisitFindings(c, &n.Findings)
}

func visitSurvey(c *codec.Codec, s *rounds.SurveySummary) {
	counted, asked, observed := !s.Census.IsZero(), s.StateAsked.Set, s.Observed != 0
	if c.Flags(&s.Reported, &observed, &s.Unread, &s.StatesMet, &counted, &asked); counted {
		visitCensus(c, &s.Census)
	}
	if observed {
		codec.Enum(c, &s.Observed, 1<<circuit.SeriesCount-1, "set of series")
	}
	if asked {
		VisitMarks(c, &s.StateAsked)
	}
	c.Flags(&s.Reports.Leads, &s.Reports.Acks, &s.Reports.Times, &s.Reports.Rejects)
	c.String(&s.Ailment)
	for _, roll := range []*rounds.Roll{&s.Alone, &s.Stalled, &s.Lossy, &s.Expired, &s.Ailing} {
		visitRoll(c, roll)
	}
	visitCompleteness(c, &s.Completeness)
}

func visitCensus(c *codec.Codec, census *rounds.Census) {
	codec.Enum(c, &census.Voters, spec.MaxVoters, "number of voters")
	for _, word := range []*uint64{&census.Least, &census.Most, &census.Once, &census.Twice} {
		c.Fixed(word)
	}
	visitRoll(c, &census.Unplaced)
	codec.Number(c, &census.Bystanders)
}

func visitRoll(c *codec.Codec, roll *rounds.Roll) {
	codec.Number(c, &roll.Count)
	visitNames(c, &roll.Names)
}

func visitCompleteness(c *codec.Codec, records *rounds.Completeness) {
	VisitMarks(c, &records.Unchecked, &records.On, &records.Doubtful, &records.Unheard)
}

// VisitFindings describes findings. The journal stores them in the same form.
func VisitFindings(c *codec.Codec, s *finding.Set) {
	VisitListed(c, s)
	for id := record.Log + 1; id < record.LaneCount; id++ {
		codec.List(c, &s.Acknowledged.Slots[id], VisitRange)
	}
	VisitLaneMarks(c, &s.Acknowledged.Expired)
	for id := range s.Expired {
		codec.Number(c, &s.Expired[id].Count)
		VisitMarks(c, &s.Expired[id].Last)
		codec.Number(c, &s.Expired[id].Relapse)
		codec.Number(c, &s.Acknowledged.Relapses[id])
	}
	codec.List(c, &s.Unlisted, func(c *codec.Codec, u *finding.Unlisted) {
		visitSort(c, &u.Key, false)
		c.String(&u.Predicate)
		VisitMarks(c, &u.Joined)
		codec.List(c, &u.Slots, VisitRange)
		c.Require(len(u.Slots) > 0, "unlisted violations have no slot")
	})
}

// VisitListed describes the first part of them, which is all that a journal of format 1 holds.
func VisitListed(c *codec.Codec, s *finding.Set) {
	codec.Number(c, &s.Count)
	codec.Number(c, &s.Generation)
	codec.List(c, &s.Acknowledged.Slots[record.Log], VisitRange)
	codec.List(c, &s.Tree, func(c *codec.Codec, v *spec.Violation) {
		visitKind(c, &v.Kind)
		c.String(&v.Detail)
		codec.List(c, &v.Groups, visitNames)
		if c.Decoding() && v.Groups == nil {
			v.Groups = [][]string{}
		}
	})
	codec.List(c, &s.Lowest, func(c *codec.Codec, f *finding.Finding) {
		witnessed := visitSort(c, &f.Key, slices.ContainsFunc(f.Readings, func(r circuit.Reading) bool { return len(r.Witnesses) > 0 }))
		codec.Number(c, &f.Slot)
		visitGroups(c, &f.Groups)
		if f.Kind == spec.Stale {
			visitNamedOperation(c, &f.Inversion.Earlier)
			visitNamedOperation(c, &f.Inversion.Later)
		}
		c.String(&f.Predicate)
		codec.List(c, (*[]circuit.Reading)(&f.Readings), func(c *codec.Codec, r *circuit.Reading) {
			c.String(&r.Text)
			c.String(&r.Value)
			c.Require(json.Valid([]byte(r.Value)), "an aggregate's value is not JSON")
			if codec.Number(c, &r.Members); witnessed {
				visitWitnesses(c, &r.Witnesses)
			}
		})
	})
}

// kinds gives each kind its number on the wire. New ones go at the end.
var kinds = []spec.Kind{
	spec.Tree, spec.UniqueID, spec.Irrevocability, spec.Agreement, spec.Validity, spec.Once, spec.StateDigest, spec.Predicate,
	spec.Leadership, spec.Rejected, spec.Durability, spec.Stale,
}

func numberOf(kind spec.Kind) uint8 { return uint8(max(slices.Index(kinds, kind), 0)) }

func visitKind(c *codec.Codec, kind *spec.Kind) {
	number := numberOf(*kind)
	codec.Number(c, &number)
	decodeKind(c, kind, number)
}

func decodeKind(c *codec.Codec, kind *spec.Kind, number uint8) {
	if int(number) >= len(kinds) {
		c.Require(false, fmt.Sprintf("unknown kind of violation %d", number))
	} else if c.Decoding() {
		*kind = kinds[number]
	}
}

// fullPredicate stands in place of a kind's number, for a predicate's violation with a
// series or witnesses. One with neither is written as in a journal of format 1.
const fullPredicate = 127

// visitSort describes a key's kind and series. It passes on whether witnesses follow.
func visitSort(c *codec.Codec, key *finding.Key, witnessed bool) bool {
	number := numberOf(key.Kind)
	if witnessed || key.Series != 0 {
		number = fullPredicate
	}
	if codec.Number(c, &number); number != fullPredicate {
		decodeKind(c, &key.Kind, number)
		return false
	}
	decodeKind(c, &key.Kind, numberOf(spec.Predicate))
	VisitSeries(c, &key.Series)
	c.String(&key.Per)
	c.Flags(&witnessed)
	return witnessed
}

// VisitSeries describes the number of a series.
func VisitSeries(c *codec.Codec, series *circuit.Series) {
	codec.Enum(c, series, circuit.SeriesCount-1, "series")
}

func visitWitnesses(c *codec.Codec, witnesses *circuit.Witnesses) {
	codec.List(c, (*[]circuit.Witness)(witnesses), func(c *codec.Codec, w *circuit.Witness) {
		rank := uint64(w.Rank)
		if c.Fixed(&rank); c.Decoding() {
			w.Rank = int64(rank)
		}
		c.String(&w.Value)
		codec.Number(c, &w.Count)
		visitNames(c, &w.Nodes)
	})
}

func visitGroups(c *codec.Codec, groups *finding.Groups) {
	codec.List(c, (*[]finding.Group)(groups), func(c *codec.Codec, g *finding.Group) {
		visitClaim(c, &g.Claim)
		visitNames(c, &g.Nodes)
	})
}

func visitNames(c *codec.Codec, names *[]string) { codec.List(c, names, (*codec.Codec).String) }

// VisitPair describes a claim at a slot.
func VisitPair(c *codec.Codec, p *rounds.Pair) {
	codec.Number(c, &p.Slot)
	visitClaim(c, &p.Claim)
}

func visitClaim(c *codec.Codec, claim *record.Claim) {
	if c.Flags(&claim.Empty, &claim.Told); !claim.Empty {
		visitDigest(c, &claim.Digest)
		codec.Number(c, &claim.Tag)
	}
}

func visitDigest(c *codec.Codec, d *digest.Digest) { c.Raw(d[:]) }

func visitBits(c *codec.Codec, b *rounds.Bits) {
	some := len(b.Bytes) > 0
	if c.Flags(&b.All, &some); some {
		c.Bytes(&b.Bytes)
	}
}
