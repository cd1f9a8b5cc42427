package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// ofServers has samples only for a status with evidence.
var ofServers = []series{
	{describe("server_read", "1 if the server is being read, and 0 if it has some trouble.", "member"), prometheus.GaugeValue, func(s *spec.Status, emit func(float64, ...string)) {
		for member, server := range servers(s) {
			if server.Trouble == "" {
				emit(1, member)
			} else {
				emit(0, member)
			}
		}
	}},
	{describe("server_revision", "The revision that the server last gave.", "member"), prometheus.GaugeValue, func(s *spec.Status, emit func(float64, ...string)) {
		for member, server := range servers(s) {
			if server.Revision > 0 {
				emit(float64(server.Revision), member)
			}
		}
	}},
	{describe("server_alarms", "How many alarms of its own the server has raised.", "member"), prometheus.GaugeValue, func(s *spec.Status, emit func(float64, ...string)) {
		for member, server := range servers(s) {
			emit(float64(len(server.Alarms)), member)
		}
	}},
	{describe("watch_faults_total", "Times that the server broke a promise of a watch.", "member", "kind"), prometheus.CounterValue, func(s *spec.Status, emit func(float64, ...string)) {
		for member, server := range servers(s) {
			emit(float64(server.WatchFaults.Repeated), member, "repeated")
			emit(float64(server.WatchFaults.WentBack), member, "went_back")
			emit(float64(server.WatchFaults.Skipped), member, "skipped")
		}
	}},
}

// servers has one server for each label, since a repeated series would fail the whole scrape.
// Of two with one label, it keeps one that has trouble.
func servers(status *spec.Status) map[string]spec.Server {
	if status.Evidence == nil {
		return nil
	}
	labelled := map[string]spec.Server{}
	for _, server := range status.Evidence.Servers {
		if member := render.Source(server); labelled[member].Trouble == "" {
			labelled[member] = server
		}
	}
	return labelled
}
