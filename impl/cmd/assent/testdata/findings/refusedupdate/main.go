// Refusedupdate shows NATS JetStream refuse a conditional update and store it all the same, with the
// server's default settings and nothing of Assent. Its argument is the path of nats-server.
// It exits with 1 if it has seen that happen.
//
// The only fault is a partition that heals.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/assent-go/assent/findings/setup"
)

// An update must reach both leaders before the old one hears that it is deposed. That is a race, so there are several attempts.
const attempts, keys = 10, 300

// network carries the routes between the servers.
type network struct {
	mutex sync.Mutex
	// apart is the server that is cut off, if any.
	apart string
	open  map[net.Conn][2]string
}

// relay gives an address at which one server reaches another.
func (n *network) relay(from, to, target string) string {
	listener := setup.Listen()
	go func() {
		for {
			near, err := listener.Accept()
			setup.Check(err)
			far, err := net.Dial("tcp", target)
			n.mutex.Lock()
			if err != nil {
				near.Close()
			} else if n.apart == from || n.apart == to {
				_, _ = near.Close(), far.Close()
			} else {
				n.open[near] = [2]string{from, to}
				go func() { _, _ = io.Copy(near, far); near.Close() }()
				go func() { _, _ = io.Copy(far, near); far.Close() }()
			}
			n.mutex.Unlock()
		}
	}()
	return listener.Addr().String()
}

func (n *network) cutOff(name string) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.apart = name
	for conn, ends := range n.open {
		if ends[0] == name || ends[1] == name {
			conn.Close()
		}
	}
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("give the path of nats-server")
	}
	if run(os.Args[1]) {
		os.Exit(1)
	}
	fmt.Println("No refused update was stored.")
}

func run(program string) (seen bool) {
	dir, err := os.MkdirTemp("", "refusedupdate")
	setup.Check(err)
	defer os.RemoveAll(dir)
	servers, between := map[string]jetstream.JetStream{}, &network{open: map[net.Conn][2]string{}}
	addresses := map[string]string{"n1": setup.FreeAddress(), "n2": setup.FreeAddress(), "n3": setup.FreeAddress()}
	for name, address := range addresses {
		var routes []string
		for peer, target := range addresses {
			if peer != name {
				routes = append(routes, "nats://"+between.relay(name, peer, target))
			}
		}
		// The address that it tells its peers leads nowhere, or they would go round the relays.
		client, deadEnd := setup.FreeAddress(), setup.Listen()
		defer deadEnd.Close()
		host, port, _ := net.SplitHostPort(client)
		command := exec.Command(program, "--name", name, "--addr", host, "--port", port, "--jetstream", "--store_dir", dir+"/"+name, "--cluster_name", "c",
			"--cluster", "nats://"+address, "--cluster_advertise", deadEnd.Addr().String(), "--routes", strings.Join(routes, ","))
		setup.Check(command.Start())
		defer func() { _, _ = command.Process.Kill(), command.Wait() }()
		var conn *nats.Conn
		setup.Retry(func(context.Context) (err error) { conn, err = nats.Connect(client, nats.NoReconnect()); return err })
		js, err := jetstream.New(conn)
		setup.Check(err)
		servers[name] = js
	}
	for attempt := 1; attempt <= attempts && !seen; attempt++ {
		fmt.Println("Attempt", attempt)
		seen = try(servers, between, fmt.Sprint("b", attempt))
	}
	return seen
}

func try(servers map[string]jetstream.JetStream, between *network, bucket string) (seen bool) {
	setup.Retry(func(ctx context.Context) error {
		_, err := servers["n1"].CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucket, Replicas: 3})
		return err
	})
	old := leader(servers["n1"], bucket, "")
	open := func(name string) (kv jetstream.KeyValue) {
		setup.Retry(func(ctx context.Context) (err error) { kv, err = servers[name].KeyValue(ctx, bucket); return err })
		return kv
	}
	client := open(old)
	time.Sleep(time.Second)
	between.cutOff(old)
	next := leader(servers[map[string]string{"n1": "n2", "n2": "n3", "n3": "n1"}[old]], bucket, old)
	fmt.Printf("  The leader %s is cut off. %s takes over, and stores %d keys.\n", old, next, keys)

	kv := open(next)
	var revisions [keys]uint64
	var requests sync.WaitGroup
	for key := range keys {
		requests.Go(func() {
			setup.Retry(func(ctx context.Context) (err error) {
				revisions[key], err = kv.PutString(ctx, fmt.Sprint(key), "first")
				return err
			})
		})
	}
	requests.Wait()

	fmt.Printf("  The partition heals. A client of %s updates each key once, from its right revision.\n", old)
	between.cutOff("")
	var answers [keys]error
	for key := range keys {
		requests.Go(func() {
			_, answers[key] = client.Update(context.Background(), fmt.Sprint(key), []byte("second"), revisions[key])
		})
		time.Sleep(5 * time.Millisecond)
	}
	requests.Wait()
	time.Sleep(time.Second)

	for key, answer := range answers {
		if refusal, refused := errors.AsType[*jetstream.APIError](answer); refused && refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence {
			var entry jetstream.KeyValueEntry
			setup.Retry(func(ctx context.Context) (err error) { entry, err = kv.Get(ctx, fmt.Sprint(key)); return err })
			if string(entry.Value()) == "second" {
				fmt.Printf("STORED: the update of key %d was refused with %q, and is there at revision %d.\n", key, refusal.Description, entry.Revision())
				return true
			}
		}
	}
	return false
}

// leader waits for one other than the old.
func leader(asked jetstream.JetStream, bucket, old string) (name string) {
	setup.Retry(func(ctx context.Context) error {
		stream, err := asked.Stream(ctx, "KV_"+bucket)
		if err != nil {
			return err
		}
		if name = stream.CachedInfo().Cluster.Leader; name == "" || name == old {
			return errors.New("there is no new leader")
		}
		return nil
	})
	return name
}
