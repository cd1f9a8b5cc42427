package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/assent-go/assent/impl/cmd/assent/internal/settings"
	"github.com/assent-go/assent/impl/internal/host/certs"
	"github.com/assent-go/assent/impl/internal/present/httpapi"
)

// environmentPrefix starts the variable that stands for each flag of the sidecar's commands.
const environmentPrefix = "ASSENT"

// accessFlags say where an agent's API is, and what secures it. The agent and its
// clients share them, so that one file of settings serves both.
type accessFlags struct {
	config, id, api      string
	cert, key, authority string
	tokenFile            string
}

func (f *accessFlags) register(set *pflag.FlagSet) {
	set.StringVar(&f.config, "config", "", "read settings from a YAML `file`, whose keys are these flags' names")
	set.StringVar(&f.id, "id", "", "the agent's `ID`, which its certificate must name")
	set.StringVar(&f.api, "api", httpapi.DefaultAddress, "the `address` of the agent's HTTP API: host:port or unix:PATH")
	set.StringVar(&f.cert, "tls-cert", "", "the certificate, a PEM `file`")
	set.StringVar(&f.key, "tls-key", "", "the certificate's key, a PEM `file`")
	set.StringVar(&f.authority, "tls-ca", "", "the authority that signs the agents' and clients' certificates, a PEM `file`")
	set.StringVar(&f.tokenFile, "api-token-file", "", "a `file` with a token that stands in for a client certificate at the API")
}

// complete fills in, from the environment and then the file, what the command line left out.
func (f *accessFlags) complete(set *pflag.FlagSet) error {
	if err := settings.FromEnvironment(set, environmentPrefix); err != nil || f.config == "" {
		return err
	}
	return settings.FromFile(set, f.config, newAgentCommand().Flags())
}

// access is without TLS.
func (f *accessFlags) access() (access httpapi.Access, err error) {
	if access.Address, err = httpapi.ParseAddress(f.api); err != nil {
		return access, fmt.Errorf("--api: %w", err)
	}
	if f.tokenFile != "" {
		access.Token, err = httpapi.ReadToken(f.tokenFile)
	}
	return access, err
}

// rightsFlags keep those who may read an API from changing anything. Only a server has them.
type rightsFlags struct {
	scrapeTokenFile string
	operators       []string
	// operatorsFlag tells an empty list, which allows nobody, from none.
	operatorsFlag *pflag.Flag
}

func (f *rightsFlags) register(set *pflag.FlagSet) {
	set.StringVar(&f.scrapeTokenFile, "scrape-token-file", "", "a `file` with a token that is good only for reading the API")
	set.StringSliceVar(&f.operators, "api-operators", nil, "the common `names` of the only client certificates that may do more than read the API")
	f.operatorsFlag = set.Lookup("api-operators")
}

// restrict adds the flags to an access that has its address and its own token.
func (f *rightsFlags) restrict(access *httpapi.Access) (err error) {
	if f.operatorsFlag.Changed {
		if !access.Address.TLS {
			return fmt.Errorf("--api-operators names client certificates, and the API at %s has no TLS: give it as https://host:port", access.Address.Place)
		}
		access.OnlyOperators = true
	}
	for _, name := range f.operators {
		if name = strings.TrimSpace(name); name != "" {
			access.Operators = append(access.Operators, name)
		}
	}
	if f.scrapeTokenFile == "" {
		return nil
	}
	if access.ScrapeToken, err = httpapi.ReadToken(f.scrapeTokenFile); err == nil && access.ScrapeToken == access.Token {
		return errors.New("--scrape-token-file and --api-token-file hold the same token, so whoever scrapes could also acknowledge: make another")
	}
	return err
}

// client is the way to an agent's API. It reads no certificate that it does not need.
func (f *accessFlags) client(set *pflag.FlagSet) (httpapi.Access, error) {
	if err := f.complete(set); err != nil {
		return httpapi.Access{}, err
	}
	access, err := f.access()
	switch {
	case err != nil || !access.Address.TLS:
		return access, err
	case f.authority == "":
		return access, fmt.Errorf("the API at %s uses TLS: give --tls-ca, and --tls-cert with --tls-key or --api-token-file", f.api)
	case (f.cert == "") != (f.key == ""):
		return access, errors.New("--tls-cert and --tls-key go together")
	case f.cert == "":
		access.TLS = &tls.Config{MinVersion: tls.VersionTLS12}
		access.TLS.RootCAs, err = certs.LoadAuthority(f.authority)
	default:
		access.TLS, err = certs.Load(f.cert, f.key, f.authority)
	}
	if err == nil {
		access.TLS = certs.ForAPI(access.TLS, f.id)
	}
	return access, err
}
