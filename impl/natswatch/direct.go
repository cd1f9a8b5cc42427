package natswatch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// mostHops bounds the servers that one request passes.
	mostHops = 64
	// emptyAnswers is how often a server must say that it has nothing, if a mirror could be speaking.
	emptyAnswers = 10
)

// direct reads by direct gets, which create and consume nothing. Any replica may answer
// one, and so may a mirror. So each is traced, and repeated until every replica has answered.
type direct struct {
	session *session
	// mirrors is the most that the stream has been seen to have. The list of streams does not show them.
	mirrors int
}

func (*direct) release() {}

func (d *direct) read(ctx context.Context, described *stream, replicas []string, from uint64, count int) []page {
	pages, empty := make([]page, len(replicas)), make([]int, len(replicas))
	for i := range pages {
		pages[i].err = errors.New("it answers no direct get")
	}
	isOpen := func(p page) bool { return p.err != nil }
	tries, needed := triesForEach*len(described.replicas()), 1
	if d.mirrors = max(d.mirrors, len(described.Alternates)-1); d.mirrors > 0 {
		tries, needed = 4*tries*(1+d.mirrors), emptyAnswers
	}
	for failures := 0; tries > 0 && failures < mostSilences && slices.ContainsFunc(pages, isOpen); tries-- {
		server, got := d.get(ctx, described.Config.Name, from, count)
		switch at := slices.Index(replicas, server); {
		case errors.Is(got.err, errMirror):
		case got.err != nil:
			failures++
			for i := range pages {
				if isOpen(pages[i]) {
					pages[i].err = fmt.Errorf("a direct get fails: %w", got.err)
				}
			}
		case at >= 0 && isOpen(pages[at]):
			if empty[at]++; len(got.messages) > 0 || empty[at] == needed {
				pages[at] = got
			}
		}
	}
	return pages
}

var errMirror = errors.New("a mirror answered")

// get makes one request. The server's name is empty if the trace does not show it.
func (d *direct) get(ctx context.Context, stream string, from uint64, count int) (server string, got page) {
	// With a batch of one, the server does not always say that it has finished.
	count = max(count, 2)
	answers, err := d.session.openMailbox(count)
	if err != nil {
		return "", page{err: err}
	}
	defer answers.close()
	trace, err := d.session.openMailbox(mostHops)
	if err != nil {
		return "", page{err: err}
	}
	defer trace.close()
	if err := d.session.conn.PublishMsg(&nats.Msg{
		Subject: d.session.prefix + "DIRECT.GET." + stream, Reply: answers.Subject, Header: nats.Header{"Nats-Trace-Dest": {trace.Subject}},
		Data: fmt.Appendf(nil, `{"seq":%d,"next_by_subj":">","batch":%d,"max_bytes":%d}`, from, count, pageBytes),
	}); err != nil {
		return "", page{err: err}
	}
	if got = d.collect(ctx, answers, stream); got.err == nil {
		server, got.err = answerer(ctx, trace)
	}
	return server, got
}

// collect reads a batch. Each answer names the sequence of the one before it, so a loss on the way shows.
func (d *direct) collect(ctx context.Context, answers mailbox, stream string) (got page) {
	for bytes, mirrored := 0, false; ; {
		answer, err := answers.next(ctx)
		if err != nil {
			return page{err: err}
		}
		headers, status := answer.Header, statusOf(answer)
		before, pending := takeHeader(headers, "Nats-Last-Sequence"), takeHeader(headers, "Nats-Num-Pending")
		if before != "" && before != strconv.FormatUint(got.last(), 10) {
			return page{err: errors.New("messages were lost on the way")}
		}
		if headers.Get("Nats-Sequence") == "" {
			if got.more, got.err = status == "204 EOB" && pending != "0", d.session.pay(ctx, len(got.messages), bytes); mirrored {
				got.err = errMirror
			} else if status != "204 EOB" && status != "404 Message Not Found" {
				got.err = fmt.Errorf("the server answers %q", status)
			}
			return got
		}
		bytes += answer.Size()
		mirrored = takeHeader(headers, "Nats-Stream") != stream
		sequence, badSequence := strconv.ParseUint(takeHeader(headers, "Nats-Sequence"), 10, 64)
		stored, badTime := time.Parse(time.RFC3339Nano, takeHeader(headers, "Nats-Time-Stamp"))
		if badSequence != nil || badTime != nil {
			return page{err: errors.New("an answer has no sequence or no time")}
		}
		got.messages = append(got.messages, newMessage(sequence, takeHeader(headers, "Nats-Subject"), stored.UnixNano(), headers, answer.Data))
	}
}

// takeHeader removes the value that the server added. A message that was republished has its own of the same name.
func takeHeader(headers nats.Header, name string) string {
	values := headers[name]
	if len(values) == 0 {
		return ""
	}
	if headers[name] = values[:len(values)-1]; len(values) == 1 {
		delete(headers, name)
	}
	return values[len(values)-1]
}

// hop is what one server says that it did with a traced request.
type hop struct {
	Server struct{ Name string }
	// Onward counts the servers that it passed the request to.
	Onward int `json:"hops"`
	Events []hopEvent
}

type hopEvent struct {
	Type string
	// Subscription is set if a client was given the request.
	Subscription string `json:"sub"`
}

// answerer gathers a trace, and names the server at which the request ended.
func answerer(ctx context.Context, trace mailbox) (string, error) {
	var hops []hop
	// The hops come in any order, but only the first was sent the request by a client.
	for expected, started := 1, false; !started || len(hops) < expected; {
		report, err := trace.next(ctx)
		if err != nil {
			return "", fmt.Errorf("its trace is incomplete: %w", err)
		}
		var next struct {
			hop
			Request struct{ Header map[string][]string }
		}
		if json.Unmarshal(report.Data, &next) != nil || len(hops) == mostHops {
			return "", errors.New("its trace cannot be read")
		}
		hops, expected, started = append(hops, next.hop), expected+next.Onward, started || len(next.Request.Header["Nats-Trace-Hop"]) == 0
	}
	return endOf(hops), nil
}

// endOf allows for a client that listens to the API. A server may then get the request for that
// client's sake alone, so it counts only if it had no other reason to get it.
func endOf(hops []hop) string {
	if len(hops) > 1 {
		hops = slices.DeleteFunc(hops, func(h hop) bool {
			return h.Onward > 0 || slices.ContainsFunc(h.Events, func(event hopEvent) bool { return event.Type == "eg" && event.Subscription != "" })
		})
	}
	if len(hops) != 1 {
		return ""
	}
	return hops[0].Server.Name
}
