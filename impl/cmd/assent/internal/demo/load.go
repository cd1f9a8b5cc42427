package demo

import (
	"context"
	"fmt"
	"sync"
	"time"
)

const (
	clientsPerNode = 2
	keys           = 50
	// writesPerRead is for a load that reads as well.
	writesPerRead = 4
	// clientPatience is how long a client waits for one answer. Raft loses some
	// while it has no leader, and says nothing.
	clientPatience = 100 * time.Millisecond
)

func (s *story) clients() int { return clientsPerNode * len(s.all) }

// request is one thing that a client asks of a node. No two have the same serial number.
type request func(ctx context.Context, node int, serial uint64) error

// load keeps clients making requests through every node while during runs.
func (s *story) load(ctx context.Context, ask request, during func() error) error {
	var asking sync.WaitGroup
	defer asking.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	for client := range s.clients() {
		asking.Go(func() {
			for ctx.Err() == nil {
				s.askOnce(ctx, ask, client%len(s.all))
			}
		})
	}
	return during()
}

func (s *story) askOnce(ctx context.Context, ask request, node int) {
	ctx, cancel := context.WithTimeout(ctx, clientPatience)
	defer cancel()
	if err := ask(ctx, node, s.serial.Add(1)); err != nil {
		<-ctx.Done() // A client that is turned away does not come straight back.
	}
}

func (s *story) write(ctx context.Context, node int, serial uint64) error {
	_, err := s.cluster.Write(ctx, node, fmt.Sprintf("key%d=%d", serial%keys, serial))
	return err
}

func (s *story) writeOrRead(ctx context.Context, node int, serial uint64) error {
	if serial%(writesPerRead+1) != 0 {
		return s.write(ctx, node, serial)
	}
	_, err := s.cluster.Get(ctx, node, fmt.Sprint("key", (serial-1)%keys))
	return err
}
