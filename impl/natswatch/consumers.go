package natswatch

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/assent-go/assent/impl/internal/watch"
)

const (
	// consumerLife is how long a server keeps a consumer that is not used, as after kill -9.
	consumerLife = 30 * time.Second
	// triesForEach, times the replicas, bounds the tries to reach them all by chance.
	// One of three is then missed once in two million times.
	triesForEach = 12
	// mostSilences bounds the tries that time out.
	mostSilences = 3
)

// consumers reads each replica through a consumer of its own. Such a consumer has one replica,
// and so serves from the server that it is on. JetStream chooses that server at random.
type consumers struct {
	session *session
	stream  string
	// on has the consumer on each server.
	on map[string]*consumer
}

// consumer is the server's description of one, as it was after the last request.
type consumer struct {
	Name   string
	Config struct {
		Start    uint64   `json:"opt_start_seq"`
		MaxBatch int      `json:"max_batch"`
		Filter   string   `json:"filter_subject"`
		Filters  []string `json:"filter_subjects"`
	}
	Cluster   struct{ Leader string }
	Delivered struct {
		Count    uint64 `json:"consumer_seq"`
		Sequence uint64 `json:"stream_seq"`
	}
	AckFloor struct {
		Sequence uint64 `json:"stream_seq"`
	} `json:"ack_floor"`
	Pending uint64 `json:"num_pending"`

	// resumes is the lowest sequence from which it has passed over no message.
	resumes uint64
}

func (c *consumers) read(ctx context.Context, described *stream, replicas []string, from uint64, count int) []page {
	pages, wanted := make([]page, len(replicas)), slices.Clone(replicas)
	// A consumer may have expired or been moved, so one that fails gets a successor.
	for range 2 {
		unplaced := c.place(ctx, described, wanted, from)
		var reading sync.WaitGroup
		for i, replica := range replicas {
			if reader := c.on[replica]; reader == nil && slices.Contains(wanted, replica) {
				pages[i] = page{err: unplaced}
			} else if slices.Contains(wanted, replica) {
				reading.Go(func() { pages[i] = c.readOne(ctx, replica, reader, from, count) })
			}
		}
		reading.Wait()
		wanted = nil
		for i, replica := range replicas {
			if pages[i].err != nil && c.on[replica] != nil {
				c.remove(c.on[replica].Name)
				delete(c.on, replica)
				wanted = append(wanted, replica)
			}
		}
	}
	return pages
}

// place creates consumers until there is one on each replica that can read from a sequence, and deletes the others.
func (c *consumers) place(ctx context.Context, described *stream, replicas []string, from uint64) error {
	for _, replica := range replicas {
		if old := c.on[replica]; old != nil && old.Config.Start > from {
			c.remove(old.Name)
			delete(c.on, replica)
		}
	}
	isOpen := func(replica string) bool { return c.on[replica] == nil }
	for tries, silences := 0, 0; slices.ContainsFunc(replicas, isOpen); tries++ {
		if tries == triesForEach*len(described.replicas()) {
			return errors.New("JetStream places no consumer on it")
		}
		// A server that has just returned is passed over for a while.
		if tries >= 4*len(described.replicas()) {
			watch.Pause(ctx, 50*time.Millisecond)
		}
		name := "assent-" + rand.Text()
		created, err := c.create(ctx, described, name, from)
		if server := created.Cluster.Leader; err == nil && slices.Contains(replicas, server) && isOpen(server) {
			c.on[server] = &created
			continue
		}
		c.remove(name)
		if errors.Is(err, errSilent) && !errors.Is(err, nats.ErrPermissionViolation) && silences+1 < mostSilences {
			silences++
		} else if err != nil {
			return fmt.Errorf("cannot create a consumer: %w", err)
		}
	}
	return nil
}

// create starts the consumer a little early, so that it can be sent back to a gap that it has just passed.
func (c *consumers) create(ctx context.Context, described *stream, name string, from uint64) (consumer, error) {
	life := min(consumerLife, cmp.Or(described.Config.ConsumerLimits.Inactive, consumerLife))
	start := from - min(from-1, pageMessages)
	created, err := ask[consumer](ctx, c.session, "CONSUMER.CREATE."+c.stream+"."+name, fmt.Appendf(nil,
		`{"stream_name":%s,"action":"create","config":{"name":%q,"description":"Assent compares the replicas","deliver_policy":"by_start_sequence",`+
			`"opt_start_seq":%d,"ack_policy":"none","num_replicas":1,"mem_storage":true,"inactive_threshold":%d}}`, quoted(c.stream), name, start, life))
	created.resumes = start
	return created, err
}

// remove does not wait for the answer, which a server that is down would never give. The consumer then expires.
func (c *consumers) remove(name string) {
	_ = c.session.conn.PublishRequest(c.session.prefix+"CONSUMER.DELETE."+c.stream+"."+name, c.session.conn.NewRespInbox(), nil)
}

func (c *consumers) release() {
	for replica, reader := range c.on {
		c.remove(reader.Name)
		delete(c.on, replica)
	}
}

// readOne asks afterwards where the consumer is and what it sent, since a page that came from
// another server, or lost a message on the way, would be evidence against the wrong replica.
func (c *consumers) readOne(ctx context.Context, replica string, reader *consumer, from uint64, count int) page {
	address := c.stream + "." + reader.Name
	if from < reader.resumes || from > max(reader.resumes, reader.Delivered.Sequence+1) {
		if _, err := ask[struct{}](ctx, c.session, "CONSUMER.RESET."+address, fmt.Appendf(nil, `{"seq":%d}`, from)); err != nil {
			return page{err: fmt.Errorf("cannot reset a consumer: %w", err)}
		}
		reader.Delivered.Count = 0
	}
	count = min(count, cmp.Or(reader.Config.MaxBatch, count))
	messages, bytes, err := c.pull(ctx, address, count, pageBytes)
	if err != nil {
		return page{err: fmt.Errorf("cannot read from a consumer: %w", err)}
	}
	after, err := ask[consumer](ctx, c.session, "CONSUMER.INFO."+address, nil)
	switch {
	case err != nil:
		return page{err: fmt.Errorf("cannot ask about a consumer: %w", err)}
	case after.Cluster.Leader != replica:
		return page{err: errors.New("its consumer was moved to another server")}
	case after.Delivered.Count != reader.Delivered.Count+uint64(len(messages)) || len(messages) > 0 && messages[0].sequence < from:
		return page{err: errors.New("its consumer was restarted, or messages were lost on the way")}
	}
	read := page{messages: messages, more: len(messages) == count || len(messages) > 0 && after.Pending > 0}
	*reader = after
	reader.resumes = max(from, read.last()+1)
	read.err = c.session.pay(ctx, len(messages), bytes)
	return read
}

// pull takes what the consumer has now, and does not wait for more.
func (c *consumers) pull(ctx context.Context, address string, count, limit int) (messages []message, bytes int, err error) {
	answers, err := c.session.openMailbox(count)
	if err != nil {
		return nil, 0, err
	}
	defer answers.close()
	request := fmt.Appendf(nil, `{"batch":%d,"max_bytes":%d,"no_wait":true}`, count, limit)
	if err := c.session.conn.PublishRequest(c.session.prefix+"CONSUMER.MSG.NEXT."+address, answers.Subject, request); err != nil {
		return nil, 0, err
	}
	for len(messages) < count && (limit == 0 || bytes < limit) {
		answer, err := answers.next(ctx)
		if err != nil {
			return nil, 0, err
		}
		if answer.Reply == "" {
			status := statusOf(answer)
			if tooLarge := status == "409 Message Size Exceeds MaxBytes"; tooLarge && len(messages) == 0 {
				return c.pull(ctx, address, 1, 0)
			} else if tooLarge || status == "404 No Messages" {
				break
			}
			return nil, 0, fmt.Errorf("the server answers %q", status)
		}
		stored, err := answer.Metadata()
		if err != nil {
			return nil, 0, err
		}
		bytes += answer.Size()
		messages = append(messages, newMessage(stored.Sequence.Stream, answer.Subject, stored.Timestamp.UnixNano(), answer.Header, answer.Data))
	}
	return messages, bytes, nil
}
