package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/spec"
)

// promiseFlags say what is checked, and how. Check and agent share them.
type promiseFlags struct {
	once             bool
	skip, predicates []string
	digest, tree     string
	requireCompared  float64
	clockSkew        string
}

// promises is what those flags mean.
type promises struct {
	spec.Options
	digest digest.Algorithm
	// predicates is nil if there are none.
	predicates *predicate.Set[predicate.Vars]
	// fanOut is the most children that an agent has, or zero for the default.
	fanOut int
}

func (f *promiseFlags) register(set *pflag.FlagSet) {
	set.StringSliceVar(&f.skip, "skip", nil, "leave out a `check`: validity, where proposals are not reported")
	set.BoolVar(&f.once, "once", false, "also check that no value is decided in more slots than it was proposed")
	set.StringArrayVar(&f.predicates, "predicate", nil, "also check an `expression` such as 'count(leader) <= 1' in each observed round; may be repeated")
	set.StringVar(&f.clockSkew, "clock-skew", "", "the longest `duration` by which the clocks behind two operations differ; too low a one raises false alarms\n(default: 0 for check; an agent compares only its own node's times)")
	registerRequireCompared(set, &f.requireCompared)
	set.StringVar(&f.digest, "digest", digest.XXH3.String(), "the `hash` by which values are compared: xxh3 or sha256")
	set.StringVar(&f.tree, "tree", "", "the `shape` of the agents' tree: star, chain, 2-ary, 3-ary...; the result is the same")
}

func (f *promiseFlags) parse() (p promises, err error) {
	p.Once, p.RequireCompared = f.once, f.requireCompared
	for _, check := range f.skip {
		if spec.Kind(check) != spec.Validity {
			return p, fmt.Errorf("--skip: only validity can be skipped, not %q", check)
		}
		p.SkipValidity = true
	}
	if f.clockSkew != "" {
		if p.ClockSkew, err = time.ParseDuration(f.clockSkew); err != nil || p.ClockSkew < 0 {
			return p, fmt.Errorf("--clock-skew: %q is not a duration of zero or more, such as 0, 500us or 20ms", f.clockSkew)
		}
	}
	if p.digest, err = digest.Parse(f.digest); err != nil {
		return p, fmt.Errorf("--digest: %w", err)
	}
	if len(f.predicates) > 0 {
		if p.predicates, err = predicate.Parse(f.predicates...); err != nil {
			return p, err
		}
	}
	p.fanOut, err = parseShape(f.tree)
	return p, err
}

func parseShape(shape string) (fanOut int, _ error) {
	switch shape {
	case "":
		return 0, nil
	case "star":
		return math.MaxInt32, nil
	case "chain":
		return 1, nil
	}
	digits, isKAry := strings.CutSuffix(shape, "-ary")
	if k, err := strconv.ParseInt(digits, 10, 32); isKAry && err == nil && k > 0 {
		return int(k), nil
	}
	return 0, fmt.Errorf("--tree: unknown shape %q: use star, chain, or a number of children such as 4-ary", shape)
}
