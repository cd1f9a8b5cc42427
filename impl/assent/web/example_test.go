package web_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/assent/web"
)

// An application serves the agent under a path of its own, and adds the metrics to its own registry.
func Example() {
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0"})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = agent.Close() }()
	admin, registry := http.NewServeMux(), prometheus.NewRegistry()
	admin.Handle("/assent/", http.StripPrefix("/assent", web.Handler(agent)))
	registry.MustRegister(web.Collector(agent))

	agent.Decide(assent.Decision{Slot: 7, Internal: true})
	answer := httptest.NewRecorder()
	admin.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/assent/v1/wait?slot=7&timeout=1m", http.NoBody))
	metrics, err := registry.Gather()
	fmt.Print(answer.Body)
	for _, metric := range metrics {
		if metric.GetName() == "assent_certified_slot" {
			fmt.Println(metric.GetName(), metric.GetMetric()[0].GetGauge().GetValue(), err)
		}
	}
	// Output:
	// {"slot":7,"members":["a"]}
	// assent_certified_slot 7 <nil>
}
