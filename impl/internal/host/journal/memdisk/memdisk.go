// Package memdisk is a disk in memory, which can fill up, and whose process can
// be killed or lose its power. It has no goroutine, clock or global randomness,
// so the same seed and the same calls give the same run.
//
//	d := memdisk.New(seed)
//	config.Disk = d.Start() // Open a journal, and write.
//	d.PowerCut()
//	config.Disk = d.Start() // Open it again, and see what is left.
package memdisk

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

// Unlimited is the capacity of a new disk.
const Unlimited = math.MaxInt64

// Never calls off a planned kill, when it is given to KillAfter.
const Never = -1

// Disk is one machine's disk. It is not safe for concurrent use.
type Disk struct {
	random   *rand.Rand
	capacity int64
	boots    int

	dirs map[string]bool
	// names is what a process sees. It is syncedNames, after all the changes.
	names, syncedNames map[string]*inode
	changes            []change

	// life is what ends with a kill.
	life *life
}

type life struct {
	over bool
	// fuse counts down the steps to a kill. It is zero if none is planned.
	fuse  int
	open  []*file
	locks map[string]bool
	tasks []*tasks
}

// New returns an empty disk. The seed chooses what a crash loses, and the numbers that Random gives.
func New(seed uint64) *Disk {
	return &Disk{
		random: rand.New(rand.NewPCG(seed, 0)), capacity: Unlimited, life: &life{over: true},
		dirs: map[string]bool{}, names: map[string]*inode{}, syncedNames: map[string]*inode{},
	}
}

// Start returns the disk as a process sees it. After the next kill, every call through it fails.
func (d *Disk) Start() disk.Disk {
	if d.life.over {
		d.life = &life{locks: map[string]bool{}}
	}
	return process{d, d.life}
}

// Running reports whether there has been a Start since the last kill.
func (d *Disk) Running() bool { return !d.life.over }

// SetCapacity limits the bytes in all files. A write past the limit stores what
// fits, and fails with ENOSPC. What is already there stays, and may be overwritten.
func (d *Disk) SetCapacity(bytes int64) { d.capacity = bytes }

// Used counts the bytes in the files that have a name or are open.
func (d *Disk) Used() (bytes int64) {
	counted := make([]*inode, 0, 8)
	count := func(node *inode) {
		if !slices.Contains(counted, node) {
			counted, bytes = append(counted, node), bytes+int64(len(node.data))
		}
	}
	for _, node := range d.names {
		count(node)
	}
	for _, file := range d.life.open {
		count(file.node)
	}
	return bytes
}

// Settle runs the background tasks. Otherwise they run only when the process waits for them.
func (d *Disk) Settle() {
	for _, group := range d.life.tasks {
		group.Wait()
	}
}

// Kill ends the process, with its locks, open files and background tasks. What it wrote stays.
func (d *Disk) Kill() { *d.life = life{over: true} }

// KillAfter lets the running process take so many more steps, and kills it in the next.
// A step is a call that changes or syncs something. If that is a write, a part of it is stored.
func (d *Disk) KillAfter(steps int) { d.life.fuse = steps + 1 }

// PowerCut kills the process and starts the kernel anew. Each change to a directory
// since its last sync is kept or undone, and each file keeps some of what was not synced.
func (d *Disk) PowerCut() {
	d.Kill()
	d.boots++
	for _, change := range d.changes {
		if d.random.IntN(2) == 0 {
			change.apply(d.syncedNames)
		}
	}
	d.names, d.changes = maps.Clone(d.syncedNames), nil
	for _, path := range slices.Sorted(maps.Keys(d.names)) {
		d.names[path].crash(d.random)
	}
}

// change takes a name away, gives one to a file, or does both at once. A name that it lacks is empty.
type change struct {
	from, to string
	node     *inode
}

func (c change) apply(names map[string]*inode) {
	if delete(names, c.from); c.to != "" {
		names[c.to] = c.node
	}
}

func (d *Disk) change(c change) {
	c.apply(d.names)
	d.changes = append(d.changes, c)
}
