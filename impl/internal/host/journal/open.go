package journal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

// Open locks a directory, which it makes if need be, and reads the journal in it.
// Damage is no error: what can be read is kept, and the contents say what was not.
func Open(config Config) (*Journal, Contents, error) {
	config.Disk, config.Slack = cmp.Or[disk.Disk](config.Disk, disk.Real{}), cmp.Or(config.Slack, defaultSlack)
	j := &Journal{config: config, folder: folder{config.Disk, config.Dir}, seed: headOf(config.Identity).seed(), syncing: config.Disk.Background()}
	j.vouched, j.vouching = map[string]slots.Mark{}, map[string]slots.Mark{}
	err := j.folder.MakeDir(config.Dir)
	if err != nil {
		return nil, Contents{}, fmt.Errorf("cannot make the data directory: %w", err)
	}
	switch j.lock, err = j.folder.Lock(j.folder.path(lockName)); {
	case errors.Is(err, disk.ErrLocked):
		return nil, Contents{}, fmt.Errorf("the data directory %s is in use by another agent", config.Dir)
	case err != nil:
		return nil, Contents{}, fmt.Errorf("cannot lock the data directory: %w", err)
	}
	contents := Contents{Facts: record.New(config.Keeping)}
	if err := j.load(&contents); err != nil {
		return nil, Contents{}, errors.Join(fmt.Errorf("cannot use the journal in %s: %w", config.Dir, err), j.lock.Close())
	}
	return j, contents, nil
}

func (j *Journal) load(contents *Contents) error {
	numbers, err := j.folder.numbers()
	if err != nil {
		return err
	}
	// A kill may have left a part of a snapshot, which only takes room.
	_ = j.folder.Remove(j.folder.path(unfinishedName))
	if len(numbers) == 0 {
		if j.folder.readSeal() != "" {
			contents.Damage = fmt.Sprintf("the journal's file is missing from %s: its slots are unknown here", j.folder.dir)
			contents.lose()
		}
		return j.begin(contents)
	}
	j.number = numbers[len(numbers)-1]
	data, err := j.folder.Read(j.folder.file(j.number))
	if err != nil {
		return err
	}
	h, offset := readHead(data)
	if offset > 0 {
		if err := h.objection(j.config.Identity); err != nil {
			return err
		}
		if h.Incarnation < j.config.Identity.Incarnation {
			// The node may replay its log, and the proposals stay behind with the old record.
			earlier := replay{Contents: &Contents{Facts: record.New(j.config.Keeping)}, seed: h.seed()}
			earlier.file(data, offset)
			contents.Spent, contents.Given = earlier.Given, earlier.Given
			return j.reincarnate(contents, h.Incarnation)
		}
	}
	r := replay{Contents: contents, seed: j.seed, keeping: j.config.Keeping}
	r.file(data, offset)
	if err := j.resume(&r, data); err != nil || offset == 0 || h.version == formatVersion {
		return err
	}
	// An earlier release must refuse the file from now on, and not take its new items for damage.
	if err := j.rewrite(contents); err != nil {
		j.config.Logger.Warn("the journal keeps its old head until it can be written anew", "error", err)
	}
	return nil
}

// begin starts a record that has no past.
func (j *Journal) begin(contents *Contents) error {
	contents.RecordID = j.folder.Random()
	if err := j.rewrite(contents); err != nil {
		return err
	}
	// A directory with neither a file nor a seal passes for a new one. So the file is on
	// the disk before it takes a fact, and before the seal of a missing file goes.
	j.syncing.Wait()
	if err := j.folder.unseal(); err != nil {
		return errors.Join(err, j.file.Close())
	}
	return nil
}

// reincarnate sets an earlier incarnation's journal aside, for the operator to keep or delete.
func (j *Journal) reincarnate(contents *Contents, earlier uint64) error {
	kept := j.folder.path(fmt.Sprintf("incarnation-%d.old", earlier))
	j.folder.removeBefore(j.number)
	if err := j.folder.unseal(); err != nil {
		return err
	}
	if err := j.folder.Rename(j.folder.file(j.number), kept); err != nil {
		return err
	}
	j.config.Logger.Warn("a new incarnation begins, and the old journal is set aside", "file", kept)
	return j.begin(contents)
}

// resume makes the file that was read fit to be written again.
func (j *Journal) resume(r *replay, data []byte) (err error) {
	name, size, seal := j.folder.file(j.number), len(data), j.folder.readSeal()
	whole := seal == closedSeal(j.number, int64(size)) || seal != "" && seal == j.folder.runningSeal()
	wasCut := r.skipped > 0 && bytes.Contains(data, []byte(scar))
	switch {
	case wasCut:
		r.Damage = fmt.Sprintf("the end of %s was cut off to make room on a full disk: the slots in it are unknown here", name)
	case r.skipped > 0:
		r.Damage = fmt.Sprintf("%d bytes of %s were damaged: the slots in them are unknown here", r.skipped, name)
	case r.base == 0 || isClosedSeal(seal) && seal != closedSeal(j.number, int64(r.end)):
		r.Damage = fmt.Sprintf("%s has lost its end: the slots in it are unknown here", name)
	case r.torn:
		j.config.Logger.Warn("the journal's last write was cut short, and is undone", "file", name, "bytes", size-r.end)
	}
	if !whole || r.torn || r.Damage != "" {
		r.lose()
	}
	j.catalog = r.Catalog
	if err := j.folder.unseal(); err != nil {
		return err
	}
	if j.file, err = j.folder.Open(name); err != nil {
		return err
	}
	if j.size, j.base = int64(size), int64(r.base); r.Damage != "" && j.repair(r.Contents, r.whole) {
		return nil
	}
	// The repair may have cut the file.
	if j.size == int64(size) {
		j.size = int64(r.end)
	}
	if err := j.file.Truncate(j.size); err != nil {
		return errors.Join(err, j.file.Close())
	}
	j.dropOlder()
	return nil
}

// repair writes what was saved to a new file, and keeps the damaged one. It reports whether it could.
func (j *Journal) repair(contents *Contents, wholeSnapshot bool) bool {
	j.unrepaired = true
	// After a power cut the files before may still be there, and hold what this one's snapshot lacks.
	// If that is nothing, they could only bring back logs that were retired, and members that were replaced.
	for _, data := range j.folder.before(j.number) {
		if wholeSnapshot {
			break
		}
		_, offset := readHead(data)
		(&replay{Contents: contents, seed: j.seed, keeping: j.config.Keeping, older: true}).file(data, offset)
	}
	// The memo that said which predicates a row was for may be gone.
	contents.Facts.DropObservations()
	for _, log := range contents.Named {
		log.Facts.DropObservations()
	}
	if contents.lose(); contents.RecordID == 0 {
		contents.RecordID = j.folder.Random()
	}
	kept := j.folder.path(damagedName)
	_, _ = j.folder.Remove(kept), j.folder.Link(j.folder.file(j.number), kept) // The copy is a courtesy.
	err := j.rewrite(contents)
	if err != nil {
		j.config.Logger.Error("the damaged journal stays in use", "error", err)
	}
	return err == nil
}
