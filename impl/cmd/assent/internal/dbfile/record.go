package dbfile

import (
	"encoding/binary"
	"fmt"

	"go.etcd.io/etcd/api/v3/mvccpb"
	"google.golang.org/protobuf/proto"
)

// A position is where a record is filed in the history. The third change of
// revision 7 is stored under 7, '_', 2, with each number in eight big-endian
// bytes. A deletion has a 't' after that, for tombstone.
type position struct {
	revision, change int64
	deletion         bool
}

const positionSize = 8 + 1 + 8

func parsePosition(stored []byte) (at position, valid bool) {
	at.deletion = len(stored) == positionSize+1 && stored[positionSize] == 't'
	if len(stored) != positionSize && !at.deletion || stored[8] != '_' {
		return position{}, false
	}
	at.revision, at.change = int64(binary.BigEndian.Uint64(stored)), int64(binary.BigEndian.Uint64(stored[9:]))
	return at, at.revision >= 0 && at.change >= 0
}

func (at position) bytes() []byte {
	stored := binary.BigEndian.AppendUint64(make([]byte, 0, positionSize+1), uint64(at.revision))
	stored = binary.BigEndian.AppendUint64(append(stored, '_'), uint64(at.change))
	if at.deletion {
		stored = append(stored, 't')
	}
	return stored
}

// decodeRecord copies a record out of the file, in the form that a watch gives.
func decodeRecord(at position, stored []byte) (*mvccpb.KeyValue, error) {
	pair := &mvccpb.KeyValue{}
	if proto.Unmarshal(stored, pair) != nil || len(pair.GetKey()) == 0 {
		return nil, fmt.Errorf("damaged: a record of revision %d cannot be decoded", at.revision)
	}
	if at.deletion {
		return &mvccpb.KeyValue{Key: pair.GetKey(), ModRevision: at.revision}, nil
	}
	if pair.GetModRevision() != at.revision {
		return nil, fmt.Errorf("damaged: a record of revision %d claims to be of revision %d", at.revision, pair.GetModRevision())
	}
	return pair, nil
}
