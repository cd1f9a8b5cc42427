package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/spf13/pflag"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/internal/host/certs"
	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/impl/internal/present/httpapi"
)

type agentFlags struct {
	accessFlags
	promiseFlags
	etcdFlags
	// direct holds the settings that need no parsing.
	direct             assent.Config
	peers              []string
	validityFrom, etcd string
	logFormat          string
	logLevel           string
	rights             rightsFlags
	webhook            webhookFlag
}

func (f *agentFlags) register(set *pflag.FlagSet) {
	defaults, config := agent.Defaults(), &f.direct
	set.SortFlags = false
	f.accessFlags.register(set)
	f.rights.register(set)
	f.webhook.register(set)
	set.BoolVar(&config.Insecure, "insecure", false, "talk to the other agents without TLS")
	set.StringVar(&config.Listen, "listen", "", "the `host:port` for the other agents (default: its own address in --peers)")
	set.StringSliceVar(&f.peers, "peers", nil, "the `roster`, as a=host:port,b=host:port, with or without this agent")
	set.StringVar(&config.DataDir, "data-dir", "", "the `directory` of the journal")
	set.StringVar(&config.Cluster, "cluster", "", "the cluster's `name`; agents of another are refused")
	set.Uint64Var(&config.Incarnation, "incarnation", 0, "a `number` to raise when the log starts anew, as after a restore")
	set.StringVar(&f.validityFrom, "validity-from", "", "the `slot` from which every proposal is reported: 0 in a new cluster (default: the agents arm themselves)")
	f.promiseFlags.register(set)
	set.IntVar(&config.Retention, "retention", 1<<20, "how many `slots` are kept to be compared again, in all logs together")
	set.DurationVar(&config.Interval, "interval", 0, "how often a busy cluster is compared (default: at once if it was quiet or someone waits, and else every 40ms)")
	set.DurationVar(&config.Grace, "grace", 0, "how long after a decision its proposal may still be reported")
	set.DurationVar(&config.InFlight, "in-flight", defaults.InFlight, "the longest that a proposal can wait to be decided, while others are")
	set.DurationVar(&config.StallAfter, "stall-after", defaults.StallAfter, "how long the node may stay behind without deciding before that is reported")
	set.StringVar(&f.logFormat, "log-format", "text", "the log's `form`: text or json")
	set.StringVar(&f.logLevel, "log-level", "info", "the least `level` to log: debug, info, warn or error")
	set.StringVar(&f.etcd, "etcd", "", "take the facts from the etcd member at this `URL`")
	f.etcdFlags.register(set)
}

// access is the agent's own side of its API, without TLS.
func (f *agentFlags) access() (httpapi.Access, error) {
	access, err := f.accessFlags.access()
	if err == nil {
		err = f.rights.restrict(&access)
	}
	return access, err
}

// agentConfig is without a logger.
func (f *agentFlags) agentConfig() (config assent.Config, err error) {
	config = f.direct
	config.ID, config.Synchronous, config.Remote = f.id, true, true
	if err := f.checkRequired(); err != nil {
		return config, err
	}
	if config.Peers, err = parsePeers(f.peers); err != nil {
		return config, err
	}
	if f.validityFrom != "" {
		slot, err := input.ParseSlot(f.validityFrom)
		if err != nil {
			return config, fmt.Errorf("--validity-from: %w", err)
		}
		config.ValidityFrom = &slot
	}
	promised, err := f.parse()
	if err != nil {
		return config, err
	}
	config.Digest, config.Once, config.SkipValidity = promised.digest.String(), promised.Once, promised.SkipValidity || f.etcd != ""
	config.RequireCompared = promised.RequireCompared
	if f.clockSkew != "" {
		config.ClockSkew = &promised.ClockSkew
	}
	if promised.fanOut > 0 {
		config.Tree = assent.KAry(promised.fanOut)
	}
	if promised.predicates != nil {
		config.Predicates = promised.predicates
	}
	if !config.Insecure {
		config.TLS, err = certs.Load(f.cert, f.key, f.authority)
	}
	return config, err
}

func (f *agentFlags) checkRequired() error {
	someTLS, wholeTLS := f.cert+f.key+f.authority != "", f.cert != "" && f.key != "" && f.authority != ""
	switch {
	case f.id == "":
		return errors.New("--id is required")
	case f.direct.DataDir == "":
		return errors.New("--data-dir is required")
	case f.direct.Insecure && someTLS:
		return errors.New("--insecure and the --tls flags contradict each other: keep one")
	case !f.direct.Insecure && !wholeTLS:
		return errors.New("give all of --tls-cert, --tls-key and --tls-ca, or an explicit --insecure")
	case f.direct.Retention < 1:
		return errors.New("--retention must be at least 1")
	case f.etcd != "" && f.once:
		return errors.New("--once needs proposals, which cannot be seen from outside etcd")
	}
	return nil
}

func parsePeers(list []string) (map[string]string, error) {
	peers := map[string]string{}
	for _, entry := range list {
		at := strings.LastIndex(entry, "=")
		if at < 0 {
			return nil, fmt.Errorf("--peers: %q is not ID=host:port", entry)
		}
		id := strings.TrimSpace(entry[:at])
		if _, repeated := peers[id]; repeated {
			return nil, fmt.Errorf("--peers: the ID %q is listed twice", id)
		}
		peers[id] = strings.TrimSpace(entry[at+1:])
	}
	return peers, nil
}

func (f *agentFlags) logger(output io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(f.logLevel)) != nil {
		return nil, fmt.Errorf("--log-level: use debug, info, warn or error, not %q", f.logLevel)
	}
	switch options := (&slog.HandlerOptions{Level: level}); f.logFormat {
	case "text":
		return slog.New(slog.NewTextHandler(output, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(output, options)), nil
	}
	return nil, fmt.Errorf("--log-format: use text or json, not %q", f.logFormat)
}
