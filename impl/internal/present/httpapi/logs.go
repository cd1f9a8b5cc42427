package httpapi

import (
	"net/http"

	"github.com/assent-go/assent/impl/assent"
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

// ofLog serves one of a monitor's routes for a single log.
func (r *routes) ofLog(serve func(monitorRoutes, http.ResponseWriter, *http.Request) error) route {
	return func(w http.ResponseWriter, request *http.Request) error {
		return serve(monitorRoutes{monitor: logMonitor{r.log(request), r.agent}}, w, request)
	}
}

type logList struct {
	Logs []string `json:"logs"`
}

func (r *routes) logs(w http.ResponseWriter, _ *http.Request) error {
	writeJSON(w, http.StatusOK, logList{r.agent.Logs()})
	return nil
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
