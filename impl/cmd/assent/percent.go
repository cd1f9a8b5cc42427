package main

import (
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// registerRequireCompared adds the flag that check, agent and etcd share.
func registerRequireCompared(set *pflag.FlagSet, into *float64) {
	set.Var((*percent)(into), "require-compared", "be inconclusive if less than this `percent` of the slots was compared between two members or more")
}

// percent is the value of a flag, from 0 to 100. It may end in a percent sign.
type percent float64

func (p *percent) Set(text string) error {
	value, err := strconv.ParseFloat(strings.TrimSuffix(text, "%"), 64)
	// NaN fails both comparisons.
	if inRange := 0 <= value && value <= 100; err != nil || !inRange {
		return errors.New("it must be a number from 0 to 100, such as 90 or 99.5")
	}
	*p = percent(value)
	return nil
}

func (p *percent) String() string { return strconv.FormatFloat(float64(*p), 'g', -1, 64) }

func (*percent) Type() string { return "percent" }
