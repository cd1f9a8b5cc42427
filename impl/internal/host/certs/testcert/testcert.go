// Package testcert makes certificates for tests.
package testcert

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/internal/host/certs"
)

// Authority signs certificates, and keeps them in a temporary folder.
type Authority struct {
	// File holds the authority's own certificate.
	File string

	t           testing.TB
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

// New makes an authority.
func New(t testing.TB) *Authority {
	a := &Authority{t: t}
	a.certificate = &x509.Certificate{
		Subject: pkix.Name{CommonName: "test authority"}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	a.File, _, a.key = a.sign(a.certificate, 24*time.Hour)
	return a
}

// Files makes a certificate for a name and for loopback, which expires after some time.
func (a *Authority) Files(name string, life time.Duration) (certificateFile, keyFile string) {
	certificateFile, keyFile, _ = a.sign(&x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, KeyUsage: x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}, life)
	return certificateFile, keyFile
}

// Issue makes a certificate with the names and uses of a template, which lasts a day.
func (a *Authority) Issue(template x509.Certificate) (certificateFile, keyFile string) {
	template.KeyUsage = x509.KeyUsageDigitalSignature
	certificateFile, keyFile, _ = a.sign(&template, 24*time.Hour)
	return certificateFile, keyFile
}

// Config makes the TLS settings of an agent.
func (a *Authority) Config(name string) *tls.Config {
	certificateFile, keyFile := a.Files(name, 24*time.Hour)
	config, err := certs.Load(certificateFile, keyFile, a.File)
	a.check(err)
	return config
}

func (a *Authority) sign(template *x509.Certificate, life time.Duration) (certificateFile, keyFile string, key *ecdsa.PrivateKey) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	a.check(err)
	signer := a.key
	if signer == nil {
		signer = key
	}
	template.NotBefore, template.NotAfter = time.Now().Add(-48*time.Hour), time.Now().Add(life)
	signed, err := x509.CreateCertificate(rand.Reader, template, a.certificate, key.Public(), signer)
	a.check(err)
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	a.check(err)
	folder := a.t.TempDir()
	certificateFile, keyFile = filepath.Join(folder, "certificate.pem"), filepath.Join(folder, "key.pem")
	a.check(os.WriteFile(certificateFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed}), 0o600))
	a.check(os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}), 0o600))
	return certificateFile, keyFile, key
}

func (a *Authority) check(err error) {
	if err != nil {
		a.t.Helper()
		a.t.Fatal(err)
	}
}
