// Package web gives an embedded agent the HTTP API, status page and metrics of the sidecar.
package web

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/impl/internal/present/metrics"
)

// Handler serves every route in docs/http.md. It authenticates nobody, and some
// routes change the agent: serve it on loopback, or behind your own checks.
func Handler(agent *assent.Agent) http.Handler { return httpapi.Routes(agent) }

// Collector is the agent's metrics, for a registry that you already serve.
func Collector(agent *assent.Agent) prometheus.Collector { return metrics.Collector(agent.Status) }
