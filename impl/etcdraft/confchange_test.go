package etcdraft_test

import (
	"encoding/binary"
	"testing"

	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"pgregory.net/rapid"
)

// These tests are of anyraft's decoder. They stand here because "go mod tidy", in a user's
// module, also loads what the tests of an imported package import.

// addedNode gives the founder that is reported for a first entry with this data, if one is.
func addedNode(data []byte) (id uint64, adds bool) {
	entry := founding(1, 0)
	entry.Data = data
	first := decisions(entry, command(2))[0]
	if !first.Internal {
		return 0, false
	}
	return binary.BigEndian.Uint64([]byte(first.Value)), true
}

// changeField is one of a ConfChange's, or an unknown one, of any wire type.
var changeField = rapid.Custom(func(t *rapid.T) []byte {
	number := protowire.Number(rapid.IntRange(0, 6).Draw(t, "number"))
	value := rapid.Uint64().Draw(t, "value")
	if number == 2 {
		value %= 4
	}
	varint := protowire.AppendVarint(protowire.AppendTag(nil, number, protowire.VarintType), value)
	return rapid.SampledFrom([][]byte{
		varint, varint,
		protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), rapid.SliceOf(rapid.Byte()).Draw(t, "bytes")),
		protowire.AppendFixed64(protowire.AppendTag(nil, number, protowire.Fixed64Type), value),
		protowire.AppendFixed32(protowire.AppendTag(nil, number, protowire.Fixed32Type), uint32(value)),
		protowire.AppendTag(nil, number, 7),
	}).Draw(t, "form")
})

func TestAChangeIsDecodedAsProtobufDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var data []byte
		for _, encoded := range rapid.SliceOfN(changeField, 0, 6).Draw(t, "fields") {
			data = append(data, encoded...)
		}
		for size := range len(data) + 1 {
			var change raftpb.ConfChange
			want := proto.Unmarshal(data[:size], &change) == nil && change.GetType() == raftpb.ConfChangeAddNode
			if id, adds := addedNode(data[:size]); adds != want || adds && id != change.GetNodeId() {
				t.Fatalf("%x: got %d, %v, want %d, %v", data[:size], id, adds, change.GetNodeId(), want)
			}
		}
	})
}

func TestALengthBeyondTheDataIsRefused(t *testing.T) {
	if _, adds := addedNode(protowire.AppendVarint(protowire.AppendTag(nil, 4, protowire.BytesType), 1<<64-1)); adds {
		t.Error("it was taken")
	}
}
