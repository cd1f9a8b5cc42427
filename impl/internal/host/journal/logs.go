package journal

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
)

// One journal holds all of an agent's logs. A block's items are about the log with no name, until
// a logItem turns to another. That item has the log's birth too. So if damage takes the
// news that a log was retired, its facts are still not mixed with those of a later one of the name.

// about has the next item of the buffer be about a log.
func (j *Journal) about(log agent.Log) {
	if !j.Staged() {
		j.buffer, j.current = beginBlock(j.buffer), agent.Log{}
	}
	j.buffer, j.current = appendSwitch(j.buffer, j.current, log), log
}

// PrepareRetirement has the Save that must follow say that a log is gone.
func (j *Journal) PrepareRetirement(log agent.Log) {
	j.about(agent.Log{})
	j.buffer = appendLog(j.buffer, retirementItem, log)
	delete(j.vouched, log.Name)
}

// PrepareCatalog has it, and every snapshot from now on, hold a catalog.
func (j *Journal) PrepareCatalog(catalog *logs.Catalog) {
	j.about(agent.Log{})
	j.catalog = *catalog
	j.buffer = appendCatalog(j.buffer, catalog)
}

// rewrite compacts a journal that has just been read.
func (j *Journal) rewrite(contents *Contents) error {
	j.catalog = contents.Catalog
	return j.Compact(contents.Facts, &contents.Memo, contents.named()...)
}

func (c *Contents) named() (named []*Contents) {
	for _, name := range slices.Sorted(maps.Keys(c.Named)) {
		named = append(named, c.Named[name])
	}
	return named
}

// Kept lists every log, from the one with no name on.
func (c *Contents) Kept() (kept []logs.Kept) {
	for _, log := range append([]*Contents{c}, c.named()...) {
		kept = append(kept, logs.Kept{Log: log.Log, Facts: log.Facts, Memory: log.Memory})
	}
	return kept
}

// lose admits that any log may lack a proposal, even one of which nothing is left.
func (c *Contents) lose() {
	c.Losing, c.Catalog.Lossy = true, true
	for _, log := range c.Named {
		log.Losing = true
	}
}

func appendSwitch(buffer []byte, from, to agent.Log) []byte {
	if from.Name == to.Name && from.Birth == to.Birth {
		return buffer
	}
	return appendLog(buffer, logItem, to)
}

func appendLog(buffer []byte, item byte, log agent.Log) []byte {
	encoder := codec.Encoder(append(buffer, item))
	visitLog(&encoder, &log)
	return encoder.Encoded()
}

func visitLog(c *codec.Codec, log *agent.Log) {
	if c.String(&log.Name); log.Name != "" {
		c.Fixed(&log.Birth)
	}
}

func appendMembers(buffer []byte, members []string) []byte {
	encoder := codec.Encoder(append(buffer, membersItem))
	codec.List(&encoder, &members, (*codec.Codec).String)
	return encoder.Encoded()
}

func appendCatalog(buffer []byte, catalog *logs.Catalog) []byte {
	encoder := codec.Encoder(append(buffer, catalogItem))
	visitCatalog(&encoder, catalog)
	return encoder.Encoded()
}

func visitCatalog(c *codec.Codec, catalog *logs.Catalog) {
	c.Flags(&catalog.Lossy, &catalog.Refused)
	codec.List(c, &catalog.Retired, (*codec.Codec).Fixed)
	codec.List(c, &catalog.Met, func(c *codec.Codec, met *logs.Meeting) {
		c.String(&met.Name)
		c.Fixed(&met.RecordID)
	})
}

// switchTo reads a logItem, and gives the replay for what follows.
func (r *replay) switchTo(c *codec.Codec) *replay {
	var log agent.Log
	if visitLog(c, &log); log.Name == "" {
		return r
	}
	contents := r.Named[log.Name]
	if contents == nil || contents.Log.Birth != log.Birth {
		superseded := r.older && (contents != nil || r.Catalog.IsRetired(log.Name))
		if contents = (&Contents{Facts: record.New(r.keeping), Memo: Memo{Log: log}}); superseded {
			return &replay{Contents: contents}
		}
		if r.Named == nil {
			r.Named = map[string]*Contents{}
		}
		r.Named[log.Name] = contents
	}
	if r.named == nil {
		r.named = map[string]*replay{}
	}
	if known := r.named[log.Name]; known == nil || known.Contents != contents {
		r.named[log.Name] = &replay{Contents: contents}
	}
	return r.named[log.Name]
}

func (r *replay) retire(c *codec.Codec) {
	var log agent.Log
	if visitLog(c, &log); r.Named[log.Name] != nil && r.Named[log.Name].Log.Birth == log.Birth {
		delete(r.Named, log.Name)
		delete(r.named, log.Name)
	}
}

func (r *replay) catalog(c *codec.Codec) {
	var catalog logs.Catalog
	if visitCatalog(c, &catalog); r.older {
		r.Catalog.Refused = r.Catalog.Refused || catalog.Refused
	} else {
		r.Catalog = catalog
	}
}
