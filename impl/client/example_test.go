package client_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"

	"github.com/assent-go/assent/impl/client"
)

// printingSidecar stands in for "assent agent", and prints the events that it gets.
func printingSidecar() *httptest.Server {
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		_, _ = io.Copy(os.Stdout, request.Body)
		w.WriteHeader(http.StatusNoContent)
	}))
}

// The client begins with a loss, since an earlier process may have died with a proposal in its queue.
func ExampleNew() {
	sidecar := printingSidecar()
	defer sidecar.Close()

	reporter, err := client.New(client.Config{Address: sidecar.URL})
	if err != nil {
		log.Println(err)
		return
	}
	reporter.Propose([]byte("x=1"))                                 // before the node submits it
	reporter.Decide(client.Decision{Slot: 1, Value: []byte("x=1")}) // when the node applies it
	fmt.Println(reporter.Close(context.Background()), reporter.Stats().Sent)
	// Output:
	// {"op":"lost"}
	// {"op":"propose","value_b64":"eD0x"}
	// {"op":"decide","slot":1,"value_b64":"eD0x"}
	// <nil> 2
}

func ExampleClient_Log() {
	sidecar := printingSidecar()
	defer sidecar.Close()

	reporter, err := client.New(client.Config{Address: sidecar.URL, FirstRun: true})
	if err != nil {
		log.Println(err)
		return
	}
	reporter.Log("shard-1").Lead(4)
	reporter.Log("shard-2").Decide(client.Decision{Slot: 9, Tag: 2, Internal: true})
	fmt.Println(reporter.Close(context.Background()))
	// Output:
	// {"op":"lead","log":"shard-1","term":4}
	// {"op":"decide","log":"shard-2","slot":9,"internal":true,"tag":2,"value_b64":""}
	// <nil>
}
