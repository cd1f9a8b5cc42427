package released

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"testing"
	"time"
)

const (
	// brief is how long a probe that is meant to fail waits.
	brief = 500 * time.Millisecond
	// In format 1 a block is a header, which starts with the payload's length, and the payload.
	headerSize = 12
	lostItem   = 4
)

func firstBlock(journal []byte) []byte {
	return journal[:headerSize+binary.LittleEndian.Uint32(journal)]
}

// damaged opens a copy of one of the first release's directories, with its journal changed.
func damaged(t *testing.T, story, ending string, patience time.Duration, change func(journal []byte) []byte) reopened {
	f := fixturesOf("testdata/ae2ebcf", story)[ending]
	dir := f.copy(t)
	files, err := filepath.Glob(filepath.Join(dir, "*.journal"))
	must(t, err)
	rewrite(t, files[0], change)
	return f.open(t, dir, patience)
}

func TestAChangedByteIsNoticed(t *testing.T) {
	r := damaged(t, "sound", "closed", brief, func(journal []byte) []byte {
		journal[len(journal)/2] ^= 1
		return journal
	})
	if r.showsWhatItShowed() == nil || len(r.a.Status().Problems) == 0 {
		t.Errorf("the change went unnoticed: %+v", r.a.Status())
	}
}

func TestEveryProbeCanFail(t *testing.T) {
	for story := range stories {
		for name, probe := range probes[story] {
			t.Run(story+"/"+name, func(t *testing.T) {
				t.Parallel()
				// The first block says whose the journal is, and holds no fact.
				story, change := story, firstBlock
				if name == "loss" {
					// Damage is itself a loss, so this probe gets a whole journal that records none.
					story, change = "sound", bytes.Clone
				}
				if probe(damaged(t, story, "closed", brief, change)) == nil {
					t.Error("the probe passes on a journal that lacks what it looks for")
				}
			})
		}
	}
}

// The checkpoint after a loss repeats it, but a kill can come between the two.
func TestALossCountsWithoutItsCheckpoint(t *testing.T) {
	r := damaged(t, "doubtful", "killed", time.Minute, func(journal []byte) []byte {
		for end := 0; end < len(journal); {
			block := firstBlock(journal[end:])
			if end += len(block); bytes.Equal(block[headerSize:], []byte{lostItem}) {
				return journal[:end]
			}
		}
		t.Fatal("the journal records no loss")
		return nil
	})
	must(t, r.remembersTheLoss())
}
