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
	// clientPatience is how long a client waits for one write. Raft loses some
	// while it has no leader, and says nothing.
	clientPatience = 100 * time.Millisecond
)

func (s *story) clients() int { return clientsPerNode * len(s.all) }

// load keeps clients writing through every node while during runs.
func (s *story) load(ctx context.Context, during func() error) error {
	var writing sync.WaitGroup
	defer writing.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	for client := range s.clients() {
		writing.Go(func() {
			for ctx.Err() == nil {
				s.writeOnce(ctx, client%len(s.all))
			}
		})
	}
	return during()
}

func (s *story) writeOnce(ctx context.Context, node int) {
	ctx, cancel := context.WithTimeout(ctx, clientPatience)
	defer cancel()
	serial := s.serial.Add(1)
	if _, err := s.cluster.Write(ctx, node, fmt.Sprintf("key%d=%d", serial%keys, serial)); err != nil {
		<-ctx.Done() // A client that is turned away does not come straight back.
	}
}
