module example.test/user

go 1.26

require go.etcd.io/etcd/raft/v3 v3.5.11

require (
	github.com/gogo/protobuf v1.3.2 // indirect
	github.com/golang/protobuf v1.5.3 // indirect
	google.golang.org/protobuf v1.31.0 // indirect
)
