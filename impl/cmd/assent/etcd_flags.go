package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/pflag"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/assent-go/assent/impl/cmd/assent/internal/settings"
	"github.com/assent-go/assent/impl/etcdwatch"
)

// etcdFlags are etcdctl's, and four more.
type etcdFlags struct {
	// borrowed holds the flags that ETCDCTL_ variables may set.
	borrowed   *pflag.FlagSet
	client     clientv3.ConfigSpec
	secure     clientv3.SecureConfig
	auth       clientv3.AuthConfig
	stateEvery time.Duration
	probeEvery time.Duration
	readRate   float64
	alwaysHash bool
}

func (f *etcdFlags) register(set *pflag.FlagSet) {
	f.borrowed = pflag.NewFlagSet("", pflag.ContinueOnError)
	f.borrowed.StringVar(&f.secure.Cacert, "cacert", "", "the authority of etcd's certificates, a PEM `file`")
	f.borrowed.StringVar(&f.secure.Cert, "cert", "", "the client certificate for etcd, a PEM `file`")
	f.borrowed.StringVar(&f.secure.Key, "key", "", "the key of the client certificate for etcd, a PEM `file`")
	f.borrowed.BoolVar(&f.secure.InsecureTransport, "insecure-transport", true, "use no TLS to etcd unless a flag or an https URL asks for it")
	f.borrowed.BoolVar(&f.secure.InsecureSkipVerify, "insecure-skip-tls-verify", false, "do not verify etcd's certificates")
	f.borrowed.StringVar(&f.auth.Username, "user", "", "the etcd user, as `name[:password]`")
	f.borrowed.StringVar(&f.auth.Password, "password", "", "the etcd user's `password`; ETCDCTL_PASSWORD keeps it off the command line")
	f.borrowed.StringVar(&f.auth.Token, "auth-jwt-token", "", "a `token` for etcd, in place of a user")
	f.borrowed.DurationVar(&f.client.DialTimeout, "dial-timeout", 2*time.Second, "how long to wait for a connection to etcd")
	f.borrowed.DurationVar(&f.client.RequestTimeout, "command-timeout", 5*time.Second, "how long to wait for etcd's answer; twenty times as long for a scan")
	set.AddFlagSet(f.borrowed)
	set.DurationVar(&f.stateEvery, "state-every", 10*time.Minute, "the time between comparisons of etcd's stored keys")
	set.DurationVar(&f.probeEvery, "probe-every", 100*time.Millisecond, "the time between linearizable reads of each etcd member, which find stale answers; 0 turns them off")
	set.Float64Var(&f.readRate, "read-rate", 50, "the most `megabytes` a second to read of etcd's stored keys, from all members together")
	set.BoolVar(&f.alwaysHash, "always-hash", false, "ask for etcd's hash even of a store over 128 MB, although that holds up its writes")
}

// etcdConfig fills in from etcdctl's variables what the flags left out.
func (f *etcdFlags) etcdConfig() (config etcdwatch.Config, err error) {
	if err := settings.FromEnvironment(f.borrowed, "ETCDCTL"); err != nil {
		return config, err
	}
	if name, password, found := strings.Cut(f.auth.Username, ":"); found && f.auth.Password == "" {
		f.auth.Username, f.auth.Password = name, password
	}
	switch {
	case (f.auth.Username == "") != (f.auth.Password == ""):
		return config, errors.New("give both a user and a password: --user NAME with --password or ETCDCTL_PASSWORD")
	case f.auth.Username != "" && f.auth.Token != "":
		return config, errors.New("give a user or a token, not both")
	case f.stateEvery < time.Second:
		return config, errors.New("--state-every must be at least 1s")
	case f.probeEvery != 0 && (f.probeEvery < time.Millisecond || f.probeEvery > time.Hour):
		return config, errors.New("--probe-every must be from 1ms to 1h, or 0 for no probes")
	case !(0.01 <= f.readRate && f.readRate <= 1e6):
		return config, errors.New("--read-rate must be from 0.01 to 1000000 megabytes a second")
	}
	for i, endpoint := range f.client.Endpoints {
		f.client.Endpoints[i] = strings.TrimSpace(endpoint)
	}
	f.client.Secure, f.client.Auth = &f.secure, &f.auth
	client, err := clientv3.NewClientConfig(&f.client, zap.NewNop())
	if err != nil {
		return config, fmt.Errorf("cannot set up TLS for etcd: %w", err)
	}
	return etcdwatch.Config{
		Client: *client, Timeout: f.client.RequestTimeout, StateEvery: f.stateEvery, ReadRate: int64(f.readRate * 1e6), AlwaysHash: f.alwaysHash,
		ProbeEvery: f.probeEvery, NoProbes: f.probeEvery == 0,
	}, nil
}
