package httpapi

import (
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/assent-go/assent/impl/internal/host/transport"
)

// DefaultAddress is where the API listens unless told otherwise.
const DefaultAddress = "127.0.0.1:7071"

// minToken keeps a token from being guessed.
const minToken = 16

// Address is where an API is.
type Address struct {
	// Network is "tcp" or "unix", and Place a host:port or a path.
	Network, Place string
	// TLS is required everywhere but on loopback and on a Unix socket.
	TLS bool
}

// ParseAddress takes host:port, unix:PATH or a path with a slash in it, or either
// kind of URL. https asks for TLS on loopback too.
func ParseAddress(text string) (Address, error) {
	scheme, rest, _ := strings.Cut(text, "://")
	switch {
	case strings.HasPrefix(text, "unix:"):
		return Address{Network: "unix", Place: strings.TrimPrefix(strings.TrimPrefix(text, "unix:"), "//")}, nil
	case scheme == "http" || scheme == "https":
		text = strings.TrimSuffix(rest, "/")
	case strings.Contains(text, "/") && rest == "":
		return Address{Network: "unix", Place: text}, nil
	}
	if _, port, err := net.SplitHostPort(text); err != nil || port == "" {
		return Address{}, fmt.Errorf("%q is not host:port or unix:PATH", text)
	}
	address := Address{Network: "tcp", Place: text, TLS: scheme == "https" || !transport.IsLoopback(text)}
	if address.TLS && scheme == "http" {
		return Address{}, fmt.Errorf("%s is not on loopback, so it needs https", text)
	}
	return address, nil
}

// ReadToken reads a token from a file, without the space around it.
func ReadToken(file string) (string, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return "", fmt.Errorf("cannot read the token: %w", err)
	}
	token := strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff"))
	if len(token) < minToken || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("the token in %s must be at least %d ASCII characters, with no space among them", file, minToken)
	}
	return token, nil
}
