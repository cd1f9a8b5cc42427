package hashicluster

import (
	"encoding/binary"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/kv"
)

// machine is an ordinary state machine, which knows nothing of Assent.
type machine struct {
	mutex sync.Mutex
	store kv.Store
	// applied is the index of the last command, and installed what that was after the last Restore.
	applied, installed atomic.Uint64
}

func newMachine() *machine { return &machine{store: kv.Store{}} }

func (m *machine) Apply(entry *raft.Log) any {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.store.Apply(string(entry.Data))
	m.applied.Store(entry.Index)
	return nil
}

func (m *machine) Snapshot() (raft.FSMSnapshot, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return snapshot(append(binary.AppendUvarint(nil, m.applied.Load()), m.store.Snapshot()...)), nil
}

func (m *machine) Restore(source io.ReadCloser) error {
	data, err := io.ReadAll(source)
	if err != nil {
		return err
	}
	index, size := binary.Uvarint(data)
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.store = kv.Restore(data[size:])
	m.applied.Store(index)
	m.installed.Store(index)
	return nil
}

func (m *machine) read(key string) string {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.store[key]
}

func (m *machine) digest() []byte {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.store.Digest()
}

type snapshot []byte

func (s snapshot) Persist(sink raft.SnapshotSink) error {
	_, err := sink.Write(s)
	return errors.Join(err, sink.Close())
}

func (snapshot) Release() {}
