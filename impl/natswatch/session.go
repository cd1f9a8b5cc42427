package natswatch

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

// session is a connection and the settings to use it with.
//
// It speaks JetStream's API itself. The client's own wrapper would leave out what is needed here:
// which streams did not answer, which replicas are still joining, and a trace of who answers.
type session struct {
	Config
	conn   *nats.Conn
	prefix string
	// server is the session itself, or in tests a model.
	server jetStream
	// received counts the messages that have been read, from all replicas.
	received atomic.Uint64
}

// jetStream is what a scan needs of the servers.
type jetStream interface {
	describe(ctx context.Context, name string) (*stream, error)
	newReader(described *stream) reader
}

func (s *session) newReader(described *stream) reader {
	if described.isReadDirectly() {
		return &direct{session: s}
	}
	return &consumers{session: s, stream: described.Config.Name, on: map[string]*consumer{}}
}

func connect(config Config) (*session, error) {
	connection, err := config.Connect()
	if err != nil {
		return nil, fmt.Errorf("cannot connect to NATS: %w", err)
	}
	prefix := strings.TrimSuffix(cmp.Or(connection.APIPrefix, "$JS.API"), ".") + "."
	s := &session{Config: config, conn: connection.Conn, prefix: prefix}
	s.server = s
	return s, nil
}

// refusal is an error that JetStream answered with.
type refusal struct {
	Code        int    `json:"err_code"`
	Description string `json:"description"`
}

func (r *refusal) Error() string { return fmt.Sprintf("%s (error %d)", r.Description, r.Code) }

const streamNotFound = 10059

// errSilent is the cause of every time-out.
var errSilent = errors.New("no answer")

// ask makes one request of the API.
func ask[Answer any](ctx context.Context, s *session, subject string, request []byte) (answer Answer, err error) {
	waiting, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	reply, err := s.conn.RequestWithContext(waiting, s.prefix+subject, request)
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		return answer, s.silence()
	} else if err != nil {
		return answer, err
	}
	var outcome struct{ Error *refusal }
	if err := errors.Join(json.Unmarshal(reply.Data, &outcome), json.Unmarshal(reply.Data, &answer)); err != nil {
		return answer, fmt.Errorf("the answer to %s is not JetStream's", s.prefix+subject)
	} else if outcome.Error != nil {
		return answer, outcome.Error
	}
	return answer, nil
}

// silence explains a time-out. A request that the user may not make ends in one.
func (s *session) silence() error {
	if last := s.conn.LastError(); errors.Is(last, nats.ErrPermissionViolation) {
		return fmt.Errorf("%w, and the user lacks a permission: %w", errSilent, last)
	} else if !s.conn.IsConnected() {
		return fmt.Errorf("%w: the connection is lost", errSilent)
	}
	return fmt.Errorf("%w within %v", errSilent, s.Timeout)
}

// mailbox takes the many answers to one request.
type mailbox struct {
	*nats.Subscription
	session *session
	arrived chan *nats.Msg
}

// openMailbox has room for so many answers, and for the statuses that end them.
func (s *session) openMailbox(answers int) (mailbox, error) {
	arrived := make(chan *nats.Msg, answers+8)
	subscription, err := s.conn.ChanSubscribe(s.conn.NewInbox(), arrived)
	return mailbox{subscription, s, arrived}, err
}

func (m mailbox) next(ctx context.Context) (*nats.Msg, error) {
	select {
	case answer := <-m.arrived:
		return answer, nil
	default:
	}
	select {
	case answer := <-m.arrived:
		return answer, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(m.session.Timeout):
		return nil, m.session.silence()
	}
}

func (m mailbox) close() { _ = m.Unsubscribe() } // It fails only if the connection has closed.

// pay waits until the rate of reading allows for what was read before, and charges for a page.
func (s *session) pay(ctx context.Context, messages, bytes int) error {
	s.received.Add(uint64(messages))
	return s.pacer.Do(ctx, 0, func() (int, error) { return bytes, nil })
}

// inTurn does some reading once fewer than streamsAtOnce others are.
func (s *session) inTurn(ctx context.Context, read func() error) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
		return read()
	}
}

// statusOf reads an answer that is no message, such as "404 No Messages".
func statusOf(answer *nats.Msg) string {
	return strings.TrimSpace(answer.Header.Get("Status") + " " + answer.Header.Get("Description"))
}

// quoted writes a name in JSON.
func quoted(name string) []byte {
	text, _ := json.Marshal(name) // A string cannot fail.
	return text
}

// close lets the last requests to delete consumers reach the server.
func (s *session) close() {
	if s.conn.IsConnected() {
		_ = s.conn.FlushTimeout(s.Timeout) // What is not deleted expires.
	}
	s.conn.Close()
}
