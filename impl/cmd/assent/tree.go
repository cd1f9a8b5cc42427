package main

import (
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/spf13/cobra"

	"github.com/assent-go/assent/impl/core/tree"
	"github.com/assent-go/assent/impl/internal/ingest/tuples"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// exactTuples is the most tuples whose IDs are compared at all n+1 points, which
// costs n squared. Larger systems get random points.
const exactTuples = 1000

func newTreeCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "tree [flags] FILE",
		Short: "Certify that six-tuples form one spanning tree with unique IDs",
		Long: `Tree certifies that a whole system's six-tuples form one spanning tree over one
member list, and that no two nodes carry one ID. The file has one node a line;
- is standard input. The order of lines, and within lists, is free.

  {"id":"a","members":["a","b"],"root":"a","parent":null,"children":["b"],"distance":0}
  {"id":"b","members":["a","b"],"root":"a","parent":"a","children":[],"distance":1}

` + exitCodesHelp,
		Example: `  assent tree tuples.jsonl
  cat nodes/*.json | assent tree --json -`,
		Args: func(command *cobra.Command, paths []string) error {
			if len(paths) != 1 {
				return usageError(command, fmt.Errorf("name one file, or - for standard input, not %d", len(paths)))
			}
			return nil
		},
		RunE: func(command *cobra.Command, paths []string) error {
			source, err := findSource(command, paths[0])
			if err != nil {
				return err
			}
			return source.read(func(file io.Reader) error {
				return runTree(command, tuples.NewReader(file, source.name), asJSON)
			})
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print the result as one JSON object")
	return command
}

func runTree(command *cobra.Command, reader *tuples.Reader, asJSON bool) error {
	all, err := reader.All()
	if err != nil {
		return err
	}
	// Part of a good tree is a bad tree, and part of a bad one can be good.
	if cut := reader.CutShort(); cut != nil {
		warn(command.ErrOrStderr(), cut.Error())
		result := spec.NewResult(nil, []string{"the input is cut short, and a tree can only be judged whole"})
		return reportTree(command, result, asJSON, render.Context{})
	}
	result := tree.Certify(all, tree.Options{Seed: rand.Uint64(), AllPoints: len(all) <= exactTuples})
	return reportTree(command, result, asJSON, render.Context{Subject: render.Count(len(all), "six-tuple")})
}

// reportTree adds what was checked. A tree is judged whole or not at all.
func reportTree(command *cobra.Command, result spec.Result, asJSON bool, context render.Context) error {
	if kinds := []spec.Kind{spec.UniqueID, spec.Tree}; result.Verdict == spec.Inconclusive {
		result.NotChecked = kinds
	} else {
		result.Checked = kinds
	}
	return report(command, result, asJSON, context)
}
