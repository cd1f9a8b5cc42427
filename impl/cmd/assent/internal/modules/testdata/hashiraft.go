// A user of hashicorp/raft and its usual store, which needs bbolt v1.3.5.
package main

import (
	_ "github.com/hashicorp/raft"
	_ "github.com/hashicorp/raft-boltdb/v2"

	_ "github.com/assent-go/assent/impl/hashiraft"
)

func main() {}
