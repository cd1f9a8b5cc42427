// Package setup is what the programs for NATS need to start their servers.
package setup

import (
	"context"
	"log"
	"net"
	"time"
)

func Retry(attempt func(context.Context) error) {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(context.Background(), 500*time.Millisecond)
		err := attempt(ctx)
		if cancel(); err == nil || time.Now().After(deadline) {
			Check(err)
			return
		}
	}
}

func Listen() net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(err)
	return listener
}

func FreeAddress() string {
	listener := Listen()
	defer listener.Close()
	return listener.Addr().String()
}

func Check(err error) {
	if err != nil {
		log.Panic(err)
	}
}
