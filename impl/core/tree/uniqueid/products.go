package uniqueid

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/field"
	"github.com/assent-go/assent/impl/core/convergecast"
)

// RandomPoints is how many points the root draws, unless it takes them all.
const RandomPoints = 3

// Query says where to evaluate the two polynomials. The verdict's is empty.
type Query struct {
	// All stands for the points 0 to n, which need not be sent.
	All    bool
	Points []field.Element
}

// randomQuery stretches a seed into [RandomPoints] points.
func randomQuery(seed uint64) Query {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	source := rand.New(rand.NewChaCha8(key))
	points := make([]field.Element, RandomPoints)
	for i := range points {
		points[i] = field.Random(source)
	}
	return Query{Points: points}
}

// points lists the query's points, for a tree of this many nodes.
func (q Query) points(nodes int) []field.Element {
	if !q.All {
		return q.Points
	}
	points := make([]field.Element, nodes+1)
	for i := range points {
		points[i] = field.New(uint64(i))
	}
	return points
}

// Pair holds both polynomials at one point x, over some set of nodes.
type Pair struct {
	// Own is the product of x - rank, and Successor that of x - the next rank.
	Own, Successor field.Element
}

// Products holds a pair for each point of a query.
type Products []Pair

// factors is one node's answer: Algorithm 1, lines 11 and 12.
func factors(points []field.Element, rank, nodes int) Products {
	own, successor := field.New(uint64(rank)), field.New(uint64((rank+1)%nodes))
	products := make(Products, len(points))
	for i, x := range points {
		products[i] = Pair{Own: x.Minus(own), Successor: x.Minus(successor)}
	}
	return products
}

// Combine multiplies point by point: lines 13 to 16. A missing pair counts as the empty product.
func (p Products) Combine(other Products) Products {
	return convergecast.Pairwise(p, other, func(a, b Pair) Pair { return Pair{a.Own.Times(b.Own), a.Successor.Times(b.Successor)} })
}

// equal reports whether the two polynomials agree at every point: line 18.
func (p Products) equal() bool {
	return !slices.ContainsFunc(p, func(pair Pair) bool { return pair.Own != pair.Successor })
}

// Message is a query on its way down, or products on their way up.
type Message = convergecast.Message[Query, Products]

// Visit encodes or decodes a message.
func Visit(c *codec.Codec, m *Message) {
	codec.Number(c, &m.Round)
	c.Flags(&m.Up, &m.Query.All)
	if !m.Up {
		codec.List(c, &m.Query.Points, func(c *codec.Codec, point *field.Element) { point.Visit(c) })
		return
	}
	codec.List(c, (*[]Pair)(&m.Summary), func(c *codec.Codec, pair *Pair) {
		pair.Own.Visit(c)
		pair.Successor.Visit(c)
	})
}
