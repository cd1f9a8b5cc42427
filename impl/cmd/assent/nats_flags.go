package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/pflag"
	"github.com/synadia-io/orbit.go/natscontext"

	"github.com/assent-go/assent/impl/natswatch"
)

// natsFlags are the nats command's flags for its connection.
type natsFlags struct {
	set                                           *pflag.FlagSet
	servers, context                              string
	user, password, token, creds, nkey, jwt, seed string
	tls                                           tlsFiles
	tlsFirst, noContext                           bool
	domain, apiPrefix, inboxPrefix                string
	timeout                                       time.Duration
}

// natsVariables names the variable that stands for each flag.
var natsVariables = map[string]string{
	"server": "NATS_URL", "context": "NATS_CONTEXT", "user": "NATS_USER", "password": "NATS_PASSWORD", "token": "NATS_TOKEN",
	"creds": "NATS_CREDS", "nkey": "NATS_NKEY", "jwt": "NATS_JWT", "seed": "NATS_SEED",
	"tlscert": "NATS_CERT", "tlskey": "NATS_KEY", "tlsca": "NATS_CA", "timeout": "NATS_TIMEOUT",
}

func (f *natsFlags) register(set *pflag.FlagSet) {
	f.set = set
	set.StringVarP(&f.servers, "server", "s", "", "the `URL` of any server of the cluster, or several with commas")
	set.StringVar(&f.context, "context", "", "take what no flag gives from this context of the nats command: a `name` (default: the selected one)")
	set.BoolVar(&f.noContext, "no-context", false, "do not use the selected context")
	set.StringVar(&f.user, "user", "", "the NATS user's `name`, or without a password a token")
	set.StringVar(&f.password, "password", "", "the NATS user's `password`")
	set.StringVar(&f.token, "token", "", "a `token` for NATS")
	set.StringVar(&f.creds, "creds", "", "the user's credentials, a `file`")
	set.StringVar(&f.nkey, "nkey", "", "the seed of the user's NKey, a `file`")
	set.StringVar(&f.jwt, "jwt", "", "the user's `JWT`")
	set.StringVar(&f.seed, "seed", "", "the `seed` that goes with --jwt")
	set.StringVar(&f.tls.cert, "tlscert", "", "the client certificate for NATS, a PEM `file`")
	set.StringVar(&f.tls.key, "tlskey", "", "the key of the client certificate for NATS, a PEM `file`")
	set.StringVar(&f.tls.authority, "tlsca", "", "the authority of the servers' certificates, a PEM `file`")
	set.BoolVar(&f.tlsFirst, "tlsfirst", false, "start TLS before the server's greeting")
	set.StringVar(&f.domain, "js-domain", "", "JetStream's `domain`")
	set.StringVar(&f.apiPrefix, "js-api-prefix", "", "the `prefix` under which JetStream's API is imported")
	set.StringVar(&f.inboxPrefix, "inbox-prefix", "", "the `prefix` of the subjects for answers (default _INBOX)")
	set.DurationVar(&f.timeout, "timeout", 5*time.Second, "how long to wait for an answer from NATS")
	for name, variable := range natsVariables {
		set.Lookup(name).Usage += " [$" + variable + "]"
	}
}

// connector finds every mistake that can be found without a server, so that none passes for a server that is down.
func (f *natsFlags) connector() (func() (natswatch.Connection, error), error) {
	for name, variable := range natsVariables {
		if value := os.Getenv(variable); value != "" && !f.set.Changed(name) {
			if err := f.set.Lookup(name).Value.Set(value); err != nil {
				return nil, fmt.Errorf("%s: %w", variable, err)
			}
		}
	}
	options, err := f.options()
	if err != nil {
		return nil, err
	}
	// The last option stops a trial just before it would connect.
	checked := errors.New("checked")
	if _, err := f.connect(append(options, func(*nats.Options) error { return checked })); !errors.Is(err, checked) {
		return nil, fmt.Errorf("cannot set up the connection to NATS: %w", err)
	}
	return func() (natswatch.Connection, error) { return f.connect(options) }, nil
}

func (f *natsFlags) connect(options []nats.Option) (connection natswatch.Connection, err error) {
	var context natscontext.Settings
	if f.noContext && f.context == "" {
		connection.Conn, err = nats.Connect("", options...)
	} else {
		connection.Conn, context, err = natscontext.Connect(f.context, options...)
	}
	if f.domain != "" || f.apiPrefix != "" {
		context.JSDomain, context.JSAPIPrefix = f.domain, f.apiPrefix
	}
	if connection.APIPrefix = context.JSAPIPrefix; context.JSDomain != "" {
		connection.APIPrefix = "$JS." + context.JSDomain + ".API"
	}
	return connection, err
}

// options come after those of a context, and so override them.
func (f *natsFlags) options() ([]nats.Option, error) {
	switch {
	case f.timeout < 10*time.Millisecond:
		return nil, errors.New("--timeout must be at least 10ms")
	case (f.tls.cert == "") != (f.tls.key == ""):
		return nil, errors.New("give both --tlscert and --tlskey, or neither")
	case f.domain != "" && f.apiPrefix != "":
		return nil, errors.New("give --js-domain or --js-api-prefix, not both")
	case f.password != "" && f.user == "":
		return nil, errors.New("--password needs --user")
	case f.seed != "" && f.jwt == "":
		return nil, errors.New("--seed needs --jwt")
	}
	options, err := f.credentials()
	options = append(options, f.useServers, nats.Name("assent"), nats.Timeout(f.timeout), nats.MaxReconnects(-1), nats.ReconnectWait(500*time.Millisecond),
		// A server that hangs is left for another, and a request is never sent late.
		nats.PingInterval(f.timeout), nats.ReconnectBufSize(-1),
		// Errors are told where they matter: in the result.
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	if f.tls.cert != "" {
		options = append(options, nats.ClientCert(f.tls.cert, f.tls.key))
	}
	if f.tls.authority != "" {
		options = append(options, nats.RootCAs(f.tls.authority))
	}
	if f.tlsFirst {
		options = append(options, nats.TLSHandshakeFirst())
	}
	if f.inboxPrefix != "" {
		options = append(options, nats.CustomInboxPrefix(f.inboxPrefix))
	}
	return options, err
}

func (f *natsFlags) useServers(options *nats.Options) error {
	if f.servers != "" {
		options.Servers = strings.FieldsFunc(f.servers, func(r rune) bool { return r == ',' || r == ' ' })
	}
	if len(options.Servers) == 0 {
		return errors.New("--server is required, unless NATS_URL or a context gives it")
	}
	for i, server := range options.Servers {
		if !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		// The library's error would quote the URL, with any password in it.
		if parsed, err := url.Parse(server); err != nil || parsed.Hostname() == "" {
			return fmt.Errorf("server %d is not host:port, or a URL such as nats://host:port", i+1)
		}
	}
	return nil
}

func (f *natsFlags) credentials() (options []nats.Option, err error) {
	if cmp.Or(f.user, f.token, f.creds, f.nkey, f.jwt) == "" {
		return nil, nil
	}
	options = append(options, func(o *nats.Options) error {
		o.User, o.Password, o.Token, o.Nkey, o.UserJWT, o.SignatureCB = "", "", f.token, "", nil, nil
		return nil
	})
	var way nats.Option
	switch {
	case f.password != "":
		way = nats.UserInfo(f.user, f.password)
	case f.user != "":
		way = nats.Token(f.user)
	case f.creds != "":
		way = nats.UserCredentials(f.creds)
	case f.nkey != "":
		way, err = nats.NkeyOptionFromSeed(f.nkey)
	case f.seed != "":
		way = nats.UserJWTAndSeed(f.jwt, f.seed)
	case f.jwt != "":
		way = nats.UserJWT(func() (string, error) { return f.jwt, nil }, func([]byte) ([]byte, error) { return nil, nil })
	default:
		return options, nil
	}
	return append(options, way), err
}
