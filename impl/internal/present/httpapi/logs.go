package httpapi

import (
	"net/http"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

const logsPath = "/v1/logs"

// named guards a route that has a log's name in its path.
func named(serve route) route {
	return func(w http.ResponseWriter, request *http.Request) error {
		if err := spec.CheckLogName(request.PathValue("name")); err != nil {
			return refused{http.StatusBadRequest, err}
		}
		return serve(w, request)
	}
}

// log is the one in a request's path, or else the one with no name.
func (r *routes) log(request *http.Request) *assent.Log {
	return r.agent.Log(request.PathValue("name"))
}

// logMonitor is one log as a [Monitor].
type logMonitor struct {
	*assent.Log
	agent *assent.Agent
}

func (l logMonitor) Err() error { return l.agent.Err() }

func (r *routes) Logs() []string { return r.agent.Logs() }

func (r *routes) Log(name string) Monitor { return logMonitor{r.agent.Log(name), r.agent} }

// LogsMonitor is a [Monitor] of many logs. [MonitorRoutes] also lists them, and serves each one's status and acknowledgements.
type LogsMonitor interface {
	Monitor
	logSource
}

type logSource interface {
	Logs() []string
	Log(name string) Monitor
}

func routeLogs(mux *http.ServeMux, m logSource, context render.Context) {
	ofLog := func(serve func(monitorRoutes, http.ResponseWriter, *http.Request) error) route {
		return named(func(w http.ResponseWriter, request *http.Request) error {
			return serve(monitorRoutes{m.Log(request.PathValue("name")), context}, w, request)
		})
	}
	mux.HandleFunc("GET "+logsPath, func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, http.StatusOK, logList{m.Logs()}) })
	mux.Handle("GET "+logsPath+"/{name}/status", ofLog(monitorRoutes.status))
	mux.Handle("POST "+logsPath+"/{name}/acknowledge", ofLog(monitorRoutes.acknowledge))
}

type logList struct {
	Logs []string `json:"logs"`
}

type memberList struct {
	Members *[]string `json:"members"`
}

func (r *routes) members(w http.ResponseWriter, request *http.Request) error {
	list, err := readJSON(w, request, `one JSON object such as {"members":["a","b"]}`, func(list memberList) bool { return list.Members != nil })
	if err != nil {
		return err
	}
	return done(w, r.log(request).SetMembers(*list.Members))
}

func (r *routes) retire(w http.ResponseWriter, request *http.Request) error {
	return done(w, r.log(request).Retire())
}
