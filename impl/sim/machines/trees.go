package machines

//revive:disable:exported Each alias is documented where its type is defined.

import (
	"github.com/assent-go/assent/impl/core/base/field"
	"github.com/assent-go/assent/impl/core/tree"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/impl/core/tree/uniqueid"
)

// The distributed builder, the tree check and the ID check.
type (
	Bridge         = builder.Bridge
	BuilderView    = builder.View
	BuilderMessage = builder.Message
	TreeCheck      = treecheck.Machine
	TreeConfig     = treecheck.Config
	TreeMessage    = treecheck.Message
	Greeting       = treecheck.Greeting
	Count          = treecheck.Count
	IDQuery        = uniqueid.Query
	IDCheck        = uniqueid.Machine
	IDConfig       = uniqueid.Config
	IDMessage      = uniqueid.Message
	Products       = uniqueid.Products
	Element        = field.Element
	CertifyOptions = tree.Options
)

// Their constants.
const (
	Offer     = builder.Offer
	Census    = builder.Census
	TreeFresh = treecheck.Fresh
	OwnTuple  = treecheck.OwnTuple
	Prime     = field.Prime
)

// Their constructors, and [tree.Certify], which runs both checks.
var (
	Chain        = builder.Chain
	Perlman      = builder.Perlman
	NewList      = treecheck.NewList
	NewTreeCheck = treecheck.New
	NewIDCheck   = uniqueid.New
	Certify      = tree.Certify
)
