package main

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/assent-go/assent/impl/internal/builder"
	"github.com/assent-go/assent/impl/internal/digest"
	"github.com/assent-go/assent/impl/internal/offline"
	"github.com/assent-go/assent/impl/internal/peer"
	"github.com/assent-go/assent/impl/internal/render"
	"github.com/assent-go/assent/spec"
)

type checkFlags struct {
	json, once    bool
	members, skip []string
	digest, tree  string
}

func newCheckCommand() *cobra.Command {
	var flags checkFlags
	command := &cobra.Command{
		Use:   "check [flags] FILE...",
		Short: "Check what nodes recorded: their proposals, decisions and state digests",
		Long: `Check runs one agent for each node over recorded events, and reports the first
slots at which a promise is broken. Give one file per node, or mixed files;
- is standard input. Events are JSON, one a line, in any order:

  {"node":"a","op":"propose","value":"x=1"}
  {"node":"a","op":"decide","slot":7,"value":"x=1"}
  {"node":"a","op":"decide","slot":9,"prev":7,"value_b64":"eT0y"}
  {"node":"a","op":"state","slot":9,"value":"9f2c"}

An event with no "node" belongs to its file: a.jsonl and a.jsonl.gz are node a.

` + exitCodesHelp,
		Example: `  assent check a.jsonl b.jsonl c.jsonl
  assent check --members a,b,c --json traces/*.jsonl.gz
  cat decisions.jsonl | assent check --skip validity -`,
		Args: func(command *cobra.Command, paths []string) error {
			if len(paths) == 0 {
				return usageError(command, errors.New("name at least one file, or - for standard input"))
			}
			return nil
		},
		RunE: func(command *cobra.Command, paths []string) error {
			options, err := flags.options(command.Flags().Changed("members"))
			if err != nil {
				return usageError(command, err)
			}
			return runCheck(command, paths, options, flags.json)
		},
	}
	set := command.Flags()
	set.BoolVar(&flags.json, "json", false, "print the result as one JSON object")
	set.StringSliceVar(&flags.members, "members", nil, "the `names` of all who should be there (default: the nodes seen)")
	set.StringSliceVar(&flags.skip, "skip", nil, "leave out a `check`: validity, for traces with no proposals")
	set.BoolVar(&flags.once, "once", false, "also check that no value is decided in more slots than it was proposed")
	set.StringVar(&flags.digest, "digest", digest.XXH3.String(), "the `hash` by which values are compared: xxh3 or sha256")
	set.StringVar(&flags.tree, "tree", "", "the `shape` of the agents' tree: star, chain, 2-ary, 3-ary...; the result is the same")
	return command
}

func (f checkFlags) options(hasMembers bool) (options offline.Options, err error) {
	options.Once = f.once
	for _, check := range f.skip {
		if spec.Kind(check) != spec.Validity {
			return options, fmt.Errorf("--skip: only validity can be skipped, not %q", check)
		}
		options.SkipValidity = true
	}
	if hasMembers {
		if options.Members, err = parseMembers(f.members); err != nil {
			return options, fmt.Errorf("--members: %w", err)
		}
	}
	if options.Digest, err = digest.Parse(f.digest); err != nil {
		return options, fmt.Errorf("--digest: %w", err)
	}
	options.Tree, err = parseShape(f.tree)
	return options, err
}

// parseMembers refuses an empty list, which an unset shell variable would give,
// since it would quietly mean "whoever is there".
func parseMembers(list []string) ([]string, error) {
	if len(list) == 0 {
		return nil, errors.New("the list is empty")
	}
	names := make([]string, len(list))
	for i, name := range list {
		names[i] = strings.TrimSpace(name)
	}
	return peer.NewRoster(names)
}

func parseShape(shape string) (builder.Builder, error) {
	switch shape {
	case "":
		return nil, nil
	case "star":
		return builder.Star(), nil
	case "chain":
		return builder.Chain(), nil
	}
	digits, isKAry := strings.CutSuffix(shape, "-ary")
	if k, err := strconv.Atoi(digits); isKAry && err == nil && k > 0 {
		return builder.KAry(k), nil
	}
	return nil, fmt.Errorf("--tree: unknown shape %q: use star, chain, or a number of children such as 4-ary", shape)
}

func runCheck(command *cobra.Command, paths []string, options offline.Options, asJSON bool) error {
	check, err := offline.New(options)
	if err != nil {
		return err
	}
	sources, err := findSources(command, paths)
	if err != nil {
		return err
	}
	meter := newProgress(command.ErrOrStderr(), sources)
	defer meter.clear()
	trace := newTrace(check, meter)
	for _, source := range sources {
		if err := source.read(func(file io.Reader) error { return trace.load(source, file) }); err != nil {
			return err
		}
	}
	meter.announce("comparing")
	result, err := check.Finish()
	if err != nil {
		return err
	}
	context := render.Context{Subject: trace.subject(), Checks: render.LogChecks(options.Options)}
	if !asJSON && result.Verdict == spec.Violated {
		meter.announce("looking up the values")
		context.Evidence = findEvidence(result, sources, options.Digest)
	}
	meter.clear()
	trace.hint(result)
	return report(command, result, asJSON, context)
}
