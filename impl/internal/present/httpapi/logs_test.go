package httpapi_test

import (
	"strings"
	"testing"
)

func TestLifeOfANamedLog(t *testing.T) {
	const name, route = `<i>x/y`, "/v1/logs/%3Ci%3Ex%2Fy"
	a := newAPI(t, "a")
	a.expect("GET /v1/logs", "", 200, `{"logs":[]}`)
	a.expect("GET "+route+"/status", "", 200, `"reasons":["this agent has been given no fact of the log"]`)
	a.expect("POST "+route+"/acknowledge?through=all", "", 409, "has no log")
	a.expect("POST "+route+"/events", decision, 204, "")
	a.expect("GET "+route+"/wait?slot=1&timeout=1m", "", 200, `"slot":1`)
	a.expect("GET /v1/wait?slot=1&timeout=20ms", "", 504, "not certified yet")

	// The same value with another tag is another claim, but only on the routes that read tags.
	tagged := `{"log":"` + name + `","op":"decide","slot":1,"value":"x","internal":true,"tag":2}` + "\n"
	a.expect(post, decision+tagged, 204, "")
	a.expect("GET /v1/wait?slot=1&timeout=1m", "", 200, `"slot":1`)
	a.expect("POST /v1/logs", tagged+`{"log":7,"op":"decide","slot":1,"value":"y","internal":true}`, 204, "")
	a.expect("GET "+route+"/wait?slot=2&timeout=1m", "", 409, "irrevocability at slot 1")
	a.expect("GET /v1/logs/7/wait?slot=1&timeout=1m", "", 200, `"slot":1`)
	a.expect("GET /v1/status", "", 200, `"log":"\u003ci\u003ex/y"`)
	a.expect("GET /", "", 200, "&lt;i&gt;x/y")
	a.expect("GET /metrics", "", 200, `assent_log_violated{log="<i>x/y"} 1`+"\n# HELP assent_logs")
	a.expect("DELETE "+route, "", 409, "once that is acknowledged")
	a.expect("POST "+route+"/acknowledge?through=1", "", 200, `"acknowledged":[{"from":1,"through":1}]`)
	a.expect("DELETE "+route, "", 204, "")
	a.expect("GET /v1/logs", "", 200, `{"logs":["7"]}`)
}

func TestABadRequestForALogTakesNothing(t *testing.T) {
	a, long := newAPI(t, "a"), strings.Repeat("n", 257)
	good := `{"log":"l","op":"lost"}` + "\n"
	for _, bad := range []struct{ request, body, cause string }{
		{"POST /v1/logs", good + `{"log":"` + long + `","op":"lost"}`, `line 2: the log's name`},
		{"POST /v1/logs", good + `{"log":[],"op":"lost"}`, `line 2: \"log\" must be`},
		{"POST /v1/logs", good + `{"log":"m","op":"decide","slot":1,"value":"x","tag":-1}`, `line 2: \"tag\" must be`},
		{"POST /v1/logs/l/events", good + `{"log":"m","op":"lost"}`, `line 2: the event is of log \"m\"`},
		{"POST /v1/logs/" + long + "/events", "", "the limit is 256"},
		{"GET /v1/logs/%FF/status", "", "not UTF-8"},
		{"PUT /v1/logs/l", `{}`, "must be one JSON object"},
		{"PUT /v1/logs/l", `{"members":["z"]}`, `\"z\" is not in the roster`},
		{"PUT /v1/logs/l", `{"members":["a","a"]}`, "listed twice"},
	} {
		a.expect(bad.request, bad.body, 400, bad.cause)
	}
	a.expect("GET /v1/logs", "", 200, `{"logs":[]}`)
}
