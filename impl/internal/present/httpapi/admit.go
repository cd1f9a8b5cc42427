package httpapi

import (
	"crypto/subtle"
	"net/http"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/internal/host/transport"
)

// admit decides whether a request is served. A client that shows both a certificate
// and a token may do what either allows.
func (s *Server) admit(w http.ResponseWriter, request *http.Request) error {
	access := s.access
	name, certified := commonName(request)
	operator := certified && (!access.OnlyOperators || slices.Contains(access.Operators, name))
	scraper := hasToken(request, access.ScrapeToken)
	reading := request.Method == http.MethodGet || request.Method == http.MethodHead
	switch {
	case request.Context().Value(surplusKey{}) == true:
		return refusal(http.StatusTooManyRequests, "%d connections are already open, which is the limit", MaxConnections)
	case request.URL.Path == "/healthz", operator, hasToken(request, access.Token), reading && (certified || scraper):
		return nil
	case certified:
		return refusal(http.StatusForbidden, "the certificate for %.100q may only read: this needs one that --api-operators names, or the API token", name)
	case scraper:
		return refusal(http.StatusForbidden, "the scrape token may only read: this needs the API token, or an operator's certificate")
	case access.Token != "" || access.ScrapeToken != "":
		w.Header().Set("WWW-Authenticate", `Basic realm="assent"`)
		return refusal(http.StatusUnauthorized, "this API needs its token, as a bearer token or as the password")
	case access.Address.TLS:
		return refusal(http.StatusUnauthorized, "this API needs a client certificate")
	case access.Address.Network == "tcp" && !transport.IsLoopback(request.Host):
		// A web page can point a name of its own at loopback.
		return refusal(http.StatusForbidden, "without a token this API answers only to localhost or a loopback address, not to %.100q", request.Host)
	}
	return nil
}

// commonName is that of the client's certificate, if the authority vouches for one.
func commonName(request *http.Request) (name string, certified bool) {
	if request.TLS == nil || len(request.TLS.VerifiedChains) == 0 {
		return "", false
	}
	return request.TLS.VerifiedChains[0][0].Subject.CommonName, true
}

func hasToken(request *http.Request, token string) bool {
	_, given, basic := request.BasicAuth()
	if scheme, rest, _ := strings.Cut(request.Header.Get("Authorization"), " "); !basic && strings.EqualFold(scheme, "Bearer") {
		given = rest
	}
	return token != "" && subtle.ConstantTimeCompare([]byte(given), []byte(token)) == 1
}
