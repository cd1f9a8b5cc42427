package released

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

const (
	// brief is how long a probe that is meant to fail waits.
	brief = 500 * time.Millisecond
	// A block is a header, which starts with the payload's length, and the payload.
	headerSize = 12
	lostItem   = 4
)

func firstBlock(journal []byte) []byte {
	return journal[:headerSize+binary.LittleEndian.Uint32(journal)]
}

// damaged opens a copy of a release's directory, with its journal changed. The release is the first, if that has the story.
func damaged(t *testing.T, story, ending string, patience time.Duration, change func(journal []byte) []byte) reopened {
	all := append([]string{"testdata/ae2ebcf"}, releases(t)...)
	at := slices.IndexFunc(all, func(release string) bool { return slices.Contains(storiesOf(t, release), story) })
	if at < 0 {
		t.Fatalf("no release has the story %q", story)
	}
	f := fixturesOf(all[at], story)[ending]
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
