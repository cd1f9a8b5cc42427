// Scaledinterest shows new replicas of an interest stream drop messages that a consumer is still owed, with
// the server's default settings, no fault and nothing of Assent. Its argument is the path of nats-server.
// It exits with 1 if it has seen that happen.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/assent-go/assent/findings/setup"
)

// It is a race, so several streams try at once, and more than once.
const streams, attempts = 20, 8

func main() {
	if len(os.Args) != 2 {
		log.Fatal("give the path of nats-server")
	}
	if run(os.Args[1]) {
		os.Exit(1)
	}
	fmt.Println("Every replica kept every message.")
}

func run(program string) (seen bool) {
	dir, err := os.MkdirTemp("", "scaledinterest")
	setup.Check(err)
	defer os.RemoveAll(dir)
	routes := []string{setup.FreeAddress(), setup.FreeAddress(), setup.FreeAddress()}
	var client string
	var monitors []string
	for i, route := range routes {
		client, monitors = setup.FreeAddress(), append(monitors, setup.FreeAddress())
		host, port, _ := net.SplitHostPort(client)
		_, monitor, _ := net.SplitHostPort(monitors[i])
		command := exec.Command(program, "--name", fmt.Sprint("n", i+1), "--addr", host, "--port", port, "--http_port", monitor, "--jetstream",
			"--store_dir", fmt.Sprint(dir, "/", i), "--cluster_name", "c", "--cluster", "nats://"+route, "--routes", "nats://"+routes[(i+1)%len(routes)])
		setup.Check(command.Start())
		defer func() { _, _ = command.Process.Kill(), command.Wait() }()
	}
	var conn *nats.Conn
	setup.Retry(func(context.Context) (err error) { conn, err = nats.Connect(client); return err })
	js, err := jetstream.New(conn)
	setup.Check(err)
	defer conn.Close()
	var lost [streams]bool
	for attempt := 1; attempt <= attempts && !slices.Contains(lost[:], true); attempt++ {
		fmt.Printf("Attempt %d: %d streams are scaled from one replica to three while they take messages. Their consumers read none.\n", attempt, streams)
		var tries sync.WaitGroup
		for i := range lost {
			tries.Go(func() { lost[i] = try(js, monitors, fmt.Sprint("NEWS", attempt, "_", i)) })
		}
		tries.Wait()
	}
	return slices.Contains(lost[:], true)
}

func try(js jetstream.JetStream, monitors []string, name string) (seen bool) {
	config := jetstream.StreamConfig{Name: name, Retention: jetstream.InterestPolicy, Replicas: 1}
	apply := func(ctx context.Context) error { _, err := js.CreateOrUpdateStream(ctx, config); return err }
	setup.Retry(apply)
	setup.Retry(func(ctx context.Context) error {
		_, err := js.CreateOrUpdateConsumer(ctx, name, jetstream.ConsumerConfig{Durable: "idle"})
		return err
	})

	publishing, stop := context.WithTimeout(context.Background(), 6*time.Second)
	defer stop()
	var publisher sync.WaitGroup
	publisher.Go(func() {
		for ; publishing.Err() == nil; time.Sleep(5 * time.Millisecond) {
			ctx, cancel := context.WithTimeout(publishing, 200*time.Millisecond)
			_, _ = js.Publish(ctx, name, nil) // Only those that are stored matter.
			cancel()
		}
	})
	time.Sleep(time.Second)
	config.Replicas = 3
	setup.Retry(apply)
	publisher.Wait()
	time.Sleep(5 * time.Second)

	var states []jetstream.StreamState
	setup.Retry(func(context.Context) error {
		states = nil
		for _, monitor := range monitors {
			states = append(states, stateAt(monitor, name))
		}
		if slices.ContainsFunc(states, func(s jetstream.StreamState) bool { return s.LastSeq != states[0].LastSeq }) {
			return errors.New("the replicas are not level")
		}
		return nil
	})
	if seen = slices.ContainsFunc(states, func(s jetstream.StreamState) bool { return s.Msgs != states[0].Msgs }); seen {
		fmt.Printf("LOST: all replicas of %s are at sequence %d, and they hold %d, %d and %d messages.\n", name, states[0].LastSeq, states[0].Msgs, states[1].Msgs, states[2].Msgs)
	}
	return seen
}

// stateAt asks one server what its own replica holds.
func stateAt(monitor, name string) jetstream.StreamState {
	response, err := http.Get("http://" + monitor + "/jsz?streams=true")
	setup.Check(err)
	defer response.Body.Close()
	var report struct {
		Accounts []struct {
			Streams []struct {
				Name  string
				State jetstream.StreamState
			} `json:"stream_detail"`
		} `json:"account_details"`
	}
	setup.Check(json.NewDecoder(response.Body).Decode(&report))
	for _, account := range report.Accounts {
		for _, stream := range account.Streams {
			if stream.Name == name {
				return stream.State
			}
		}
	}
	return jetstream.StreamState{}
}
