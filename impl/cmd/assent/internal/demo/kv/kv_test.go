package kv

import (
	"bytes"
	"maps"
	"testing"
)

func TestSnapshotRestoresTheStoreAndItsDigest(t *testing.T) {
	store := Store{}
	for _, command := range []string{"b=1", "a=x=y", "", "b=2", "c="} {
		store.Apply(command)
	}
	restored := Restore(store.Snapshot())
	if want := (Store{"a": "x=y", "b": "2", "c": ""}); !maps.Equal(restored, want) || !bytes.Equal(store.Digest(), want.Digest()) {
		t.Errorf("restored %v from %v", restored, store)
	}
	if restored.Apply("b=3"); bytes.Equal(restored.Digest(), store.Digest()) {
		t.Error("different stores have one digest")
	}
}
