package field_test

import (
	"math"
	"math/big"
	"testing"

	"github.com/leanovate/gopter"
	"github.com/leanovate/gopter/gen"
	"github.com/leanovate/gopter/prop"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/field"
)

func TestPrimeIsPrime(t *testing.T) {
	// ProbablyPrime is exact below 2^64.
	if !big.NewInt(field.Prime).ProbablyPrime(0) {
		t.Error("the modulus has a factor")
	}
}

func TestFieldLaws(t *testing.T) {
	number := gen.OneGenOf(gen.UInt64(), gen.UInt64Range(0, 3), gen.UInt64Range(field.Prime-3, field.Prime+3),
		gen.Const(uint64(math.MaxUint64)))
	element := number.Map(field.New)
	zero, one := field.Element{}, field.New(1)
	parameters := gopter.DefaultTestParametersWithSeed(1)
	parameters.MinSuccessfulTests = 1000
	laws := gopter.NewProperties(parameters)

	laws.Property("the operations are those of big integers", prop.ForAll(func(a, b uint64) bool {
		x, y := new(big.Int).SetUint64(a), new(big.Int).SetUint64(b)
		reduced := func(n *big.Int) uint64 { return new(big.Int).Mod(n, big.NewInt(field.Prime)).Uint64() }
		return field.New(a).Uint64() == reduced(x) &&
			field.New(a).Minus(field.New(b)).Uint64() == reduced(new(big.Int).Sub(x, y)) &&
			field.New(a).Times(field.New(b)).Uint64() == reduced(new(big.Int).Mul(x, y))
	}, number, number))
	laws.Property("multiplication is a commutative monoid", prop.ForAll(func(a, b, c field.Element) bool {
		return a.Times(b).Times(c) == a.Times(b.Times(c)) && a.Times(b) == b.Times(a) && a.Times(one) == a
	}, element, element, element))
	laws.Property("it distributes over subtraction", prop.ForAll(func(a, b, c field.Element) bool {
		return a.Times(b.Minus(c)) == a.Times(b).Minus(a.Times(c))
	}, element, element, element))
	laws.Property("all but zero have an inverse", prop.ForAll(func(a field.Element) bool {
		return (a.Times(power(a, field.Prime-2)) == one) == (a != zero)
	}, element))
	laws.TestingRun(t)
}

func power(base field.Element, exponent uint64) field.Element {
	result := field.New(1)
	for ; exponent > 0; exponent, base = exponent/2, base.Times(base) {
		if exponent%2 == 1 {
			result = result.Times(base)
		}
	}
	return result
}

func TestOnlyElementsAreDecoded(t *testing.T) {
	for number, valid := range map[uint64]bool{0: true, field.Prime - 1: true, field.Prime: false, math.MaxUint64: false} {
		encoder := codec.Encoder(nil)
		encoder.Fixed(&number)
		decoder := codec.Decoder(encoder.Encoded())
		var element field.Element
		element.Visit(&decoder)
		if err := decoder.Finish(); (err == nil) != valid || valid && element.Uint64() != number {
			t.Errorf("%d decoded as %v, with error %v", number, element, err)
		}
	}
}
