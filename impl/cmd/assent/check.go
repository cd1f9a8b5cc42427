package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/present/page"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

type checkFlags struct {
	promiseFlags
	outputFlags
	mappingFlags
	members []string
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
  {"node":"a","op":"observe","slot":3,"vars":{"leader":true}}
  {"node":"a","op":"ack","slot":7,"value":"x=1","start":1000,"end":1900}
  {"node":"b","op":"read","slot":7,"start":2000,"end":2100}
  {"node":"a","op":"reject","value":"x=2"}
  {"node":"a","op":"lead","term":11}

An event with no "node" belongs to its file: a.jsonl and a.jsonl.gz are node a.

CSV with a header row is read too. For a log in your own words, --field says
where each field is, and --op what each op is called. --field also reads "log",
which checks each log on its own, and "tag", such as an entry's term. Write
decide.value=PATH for one op alone, and vars.NAME=PATH for one variable.

` + exitCodesHelp,
		Example: `  assent check a.jsonl b.jsonl c.jsonl
  assent check --members a,b,c --json traces/*.jsonl.gz
  assent check --predicate 'count(leader) <= 1' --html report.html terms.jsonl
  assent check --field node=id --field slot=entry.index --field value=cmd --field op=msg \
      --op decide=applied --op propose=submitted --skip-other app.log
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
			mapping, err := events.ParseMapping(flags.fields, flags.ops, flags.skipOther)
			if err != nil {
				return usageError(command, err)
			}
			return runCheck(command, paths, options, mapping, flags.outputFlags)
		},
	}
	set := command.Flags()
	flags.promiseFlags.register(set)
	flags.outputFlags.register(set)
	flags.mappingFlags.register(set)
	set.StringSliceVar(&flags.members, "members", nil, "the `names` of all who should be there (default: the nodes seen)")
	return command
}

func (f checkFlags) options(hasMembers bool) (options offline.Options, err error) {
	promised, err := f.parse()
	if err != nil {
		return options, err
	}
	options = offline.Options{Options: promised.Options, Digest: promised.digest, Predicates: circuit.ProgramOf(promised.predicates)}
	if promised.fanOut > 0 {
		options.Tree = builder.KAry(promised.fanOut)
	}
	if hasMembers {
		if options.Members, err = parseMembers(f.members); err != nil {
			return options, fmt.Errorf("--members: %w", err)
		}
	}
	return options, nil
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

func runCheck(command *cobra.Command, paths []string, options offline.Options, mapping *events.Mapping, output outputFlags) error {
	check, err := newChecker(options, mapping)
	if err := errors.Join(err, spareLog(output.html)); err != nil {
		return err
	}
	sources, err := findSources(command, paths)
	if err != nil {
		return err
	}
	meter := newProgress(command.ErrOrStderr(), sources)
	defer meter.clear()
	trace := newTrace(check, mapping, meter)
	for _, source := range sources {
		if err := source.read(func(file io.Reader) error { return trace.load(source, file) }); err != nil {
			return err
		}
	}
	result, err := trace.finish()
	if err != nil {
		return err
	}
	context := render.Context{Subject: trace.subject(), Hex: trace.hex && !trace.decimal, WhyNoValidity: "a member is absent or has lost events, so proposals may be missing"}
	if options.SkipValidity {
		context.WhyNoValidity = "it is skipped"
	}
	context.Predicates = options.Predicates.Texts()
	if (!output.json || output.html != "") && result.Verdict == spec.Violated {
		meter.announce("looking up the values")
		context.Evidence = findEvidence(result, sources, mapping, options.Digest)
	}
	meter.clear()
	trace.hint(result)
	status := check.Status()
	status.Result = result
	if err := output.writePage(status, page.Options{Context: context}); err != nil {
		return err
	}
	return report(command, result, output.json, context)
}
