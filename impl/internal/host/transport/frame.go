package transport

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"
)

// A frame is a varint that holds its length plus one, then its bytes. That
// leaves a single zero byte free to be the heartbeat.
const heartbeatByte = 0

// keptBuffer is the size of the largest buffer that an idle link holds on to.
const keptBuffer = 32 << 10

func shrink(buffer []byte) []byte {
	if cap(buffer) > keptBuffer {
		return nil
	}
	return buffer
}

// queue holds frames for one peer, already encoded. Its buffer and the writer's
// trade places, so steady traffic allocates nothing.
type queue struct {
	// filled holds a token if frames may be waiting.
	filled chan struct{}

	mutex  sync.Mutex
	isOpen bool
	buffer []byte
	frames uint64
}

// push reports whether the frame was taken.
func (q *queue) push(frame []byte) bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if !q.isOpen || q.frames > 0 && len(q.buffer)+binary.MaxVarintLen32+len(frame) > MaxQueued {
		return false
	}
	q.buffer = append(binary.AppendUvarint(q.buffer, uint64(len(frame))+1), frame...)
	q.frames++
	signal(q.filled)
	return true
}

// swap empties the queue, and keeps spare to fill next.
func (q *queue) swap(spare []byte) (batch []byte, frames uint64) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	batch, frames = q.buffer, q.frames
	q.buffer, q.frames = spare[:0], 0
	return batch, frames
}

func (q *queue) open() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.isOpen = true
}

// shut discards what is queued, which would be stale on the next connection.
func (q *queue) shut() (dropped uint64) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	dropped = q.frames
	q.isOpen, q.buffer, q.frames = false, nil, 0
	return dropped
}

type frameReader struct {
	input *bufio.Reader
	frame []byte
}

func newFrameReader(input io.Reader) *frameReader {
	return &frameReader{input: bufio.NewReaderSize(input, keptBuffer)}
}

// next passes over heartbeats. The frame is valid until the next call.
func (r *frameReader) next() ([]byte, error) {
	for {
		prefix, err := binary.ReadUvarint(r.input)
		switch {
		case err != nil:
			return nil, err
		case prefix == heartbeatByte:
			r.frame = shrink(r.frame)
		case prefix-1 > MaxFrame:
			return nil, fmt.Errorf("it sent a frame of %d bytes, and the limit is %d", prefix-1, MaxFrame)
		default:
			size := int(prefix - 1)
			r.frame = slices.Grow(r.frame[:0], size)[:size]
			_, err := io.ReadFull(r.input, r.frame)
			return r.frame, err
		}
	}
}

// impatientReader fails on silence. The clock restarts with every read, so
// neither a large frame on a slow link nor a slow Deliver counts as silence.
type impatientReader struct {
	conn     net.Conn
	timeout  time.Duration
	deadline time.Time
}

func (r *impatientReader) Read(buffer []byte) (int, error) {
	// The deadline is set a little late, so that most reads need not move it.
	if time.Until(r.deadline) < r.timeout {
		r.deadline = time.Now().Add(r.timeout + r.timeout/8)
		if err := r.conn.SetReadDeadline(r.deadline); err != nil {
			return 0, err
		}
	}
	return r.conn.Read(buffer)
}
