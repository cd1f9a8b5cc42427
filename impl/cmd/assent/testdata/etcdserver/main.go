// Command etcd is a current etcd server for the tests. It is a module of its own,
// so that the server's dependencies stay out of Assent's.
//
// "etcd snapshot ..." is etcdutl's command. This server cannot use what an older
// etcdctl restores, since that leaves the old members in the database.
package main

import (
	"os"

	"go.etcd.io/etcd/etcdutl/v3/etcdutl"
	"go.etcd.io/etcd/server/v3/etcdmain"
)

func main() {
	if len(os.Args) < 2 || os.Args[1] != "snapshot" {
		etcdmain.Main(os.Args)
		return
	}
	command := etcdutl.NewSnapshotCommand()
	if command.SetArgs(os.Args[2:]); command.Execute() != nil {
		os.Exit(1)
	}
}
