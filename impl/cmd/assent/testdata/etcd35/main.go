// Command etcd is an etcd 3.5 server for the tests. It is a module of its own,
// so that the server's dependencies stay out of Assent's.
package main

import (
	"os"

	"go.etcd.io/etcd/server/v3/etcdmain"
)

func main() { etcdmain.Main(os.Args) }
