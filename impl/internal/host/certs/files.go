package certs

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"sync"
	"time"
)

// reloadEvery is how old a certificate in memory may be before its files are read again.
const reloadEvery = time.Second

// Load reads a certificate, its key and an authority from PEM files. A renewed
// certificate is picked up without a restart; a new authority is not.
func Load(certificateFile, keyFile, authorityFile string) (*tls.Config, error) {
	roots, err := LoadAuthority(authorityFile)
	if err != nil {
		return nil, err
	}
	pair := &keyPair{certificateFile: certificateFile, keyFile: keyFile}
	if _, err := pair.get(nil); err != nil {
		return nil, err
	}
	return &tls.Config{RootCAs: roots, GetCertificate: pair.get, MinVersion: tls.VersionTLS12}, nil
}

// LoadAuthority reads the certificates of one authority or several from a PEM file.
func LoadAuthority(file string) (*x509.CertPool, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("cannot read the certificate authority: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no certificate in PEM form", file)
	}
	return roots, nil
}

type keyPair struct {
	certificateFile, keyFile string

	mutex   sync.Mutex
	current *tls.Certificate
	read    time.Time
}

// get keeps the last good pair while the files are halfway through being replaced.
func (p *keyPair) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.current != nil && time.Since(p.read) < reloadEvery {
		return p.current, nil
	}
	fresh, err := tls.LoadX509KeyPair(p.certificateFile, p.keyFile)
	if p.read = time.Now(); err == nil {
		p.current = &fresh
	}
	if p.current == nil {
		return nil, fmt.Errorf("cannot load the certificate %s with the key %s: %w", p.certificateFile, p.keyFile, err)
	}
	return p.current, nil
}
