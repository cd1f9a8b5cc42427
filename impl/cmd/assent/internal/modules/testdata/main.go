// A user's program. It runs a cluster of three twice, the second time over a wire that
// damages one write, and prints each verdict. One of the other files here gives it a Raft.
package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"time"

	"github.com/assent-go/assent/impl/assent"
)

const nodes, writes = 3, 20

var quiet = log.New(io.Discard, "", 0)

func main() {
	fmt.Println(verdict(bytes.Clone))
	fmt.Println(verdict(func(data []byte) []byte { return bytes.ReplaceAll(data, []byte("x=7"), []byte("x=?")) }))
}

// verdict gives what the last node receives to a wire first.
func verdict(wire func(data []byte) []byte) string {
	listeners, peers := map[uint64]net.Listener{}, map[string]string{}
	for id := uint64(1); id <= nodes; id++ {
		listeners[id] = must(net.Listen("tcp", "127.0.0.1:0"))
		peers[fmt.Sprint(id)] = listeners[id].Addr().String()
	}
	agents := map[uint64]*assent.Agent{}
	for id, listener := range listeners {
		agents[id] = must(assent.Start(assent.Config{ID: fmt.Sprint(id), Peers: peers, Listener: listener, ValidityFrom: new(uint64)}))
		defer agents[id].Close()
	}
	last := run(agents, wire)

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	err := agents[1].Wait(ctx, last)
	if violations := agents[1].Status().Violations; len(violations) > 0 {
		return fmt.Sprint("violation at ", violations[0].Slot)
	}
	check(err)
	return fmt.Sprint("certified through ", last)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
