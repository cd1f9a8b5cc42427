package slots

import (
	"iter"
	"slices"
)

// pageSize bounds what one insertion has to move.
const pageSize = 256

// Map is a map from slots, in order. The zero value is empty.
//
// It is a list of sorted pages, made for a log: adding at the top while
// dropping from the bottom takes constant time and allocates nothing. General
// B-trees do neither. Any other order of arrival still works.
type Map[V any] struct {
	// book is nil until the first slot comes. Each log has dozens of maps, and most stay empty.
	*book[V]
}

type book[V any] struct {
	// pages are in order, and none is empty.
	pages []page[V]
	spare []page[V]
	count int
}

type page[V any] struct {
	keys   []uint64
	values []V
}

func (p *page[V]) last() uint64 { return p.keys[len(p.keys)-1] }

// Len counts the slots in the map.
func (m *Map[V]) Len() int {
	if m.book == nil {
		return 0
	}
	return m.count
}

// First is the lowest slot.
func (m *Map[V]) First() Mark {
	if m.Len() == 0 {
		return Mark{}
	}
	return At(m.pages[0].keys[0])
}

// Last is the highest slot.
func (m *Map[V]) Last() Mark {
	if m.Len() == 0 {
		return Mark{}
	}
	return At(m.pages[len(m.pages)-1].last())
}

// Top is the value at the highest slot, or nil.
func (m *Map[V]) Top() *V {
	if m.Len() == 0 {
		return nil
	}
	values := m.pages[len(m.pages)-1].values
	return &values[len(values)-1]
}

// Floor finds the highest slot at or below slot. The value is nil if there is none.
// Like every pointer into the map, it is good until the map's slots change.
func (m *Map[V]) Floor(slot uint64) (uint64, *V) {
	if m.Len() == 0 {
		return 0, nil
	}
	p, i := m.seek(slot)
	switch {
	case p < len(m.pages) && m.pages[p].keys[i] == slot:
	case i > 0:
		i--
	case p > 0:
		p, i = p-1, len(m.pages[p-1].keys)-1
	default:
		return 0, nil
	}
	return m.pages[p].keys[i], &m.pages[p].values[i]
}

// Below is the highest slot that is less than slot.
func (m *Map[V]) Below(slot uint64) Mark {
	if key, value := m.Floor(slot - 1); slot > 0 && value != nil {
		return At(key)
	}
	return Mark{}
}

// Get finds the value at slot, or nil.
func (m *Map[V]) Get(slot uint64) *V {
	if key, value := m.Floor(slot); key == slot {
		return value
	}
	return nil
}

// Insert adds a slot that is not yet in the map.
func (m *Map[V]) Insert(slot uint64, value V) {
	if !m.Last().Reaches(slot) {
		*m.Append(slot) = value
		return
	}
	p, i := m.seek(slot)
	m.count++
	if len(m.pages[p].keys) == pageSize {
		m.split(p)
		p, i = m.seek(slot)
	}
	into := &m.pages[p]
	into.keys, into.values = slices.Insert(into.keys, i, slot), slices.Insert(into.values, i, value)
}

// Append adds a slot that is above all in the map, and returns its place, which the caller must fill in whole.
func (m *Map[V]) Append(slot uint64) *V {
	if m.book == nil {
		m.book = &book[V]{}
	}
	if m.count == 0 || len(m.pages[len(m.pages)-1].keys) == pageSize {
		m.pages = append(m.pages, m.newPage())
	}
	m.count++
	top := &m.pages[len(m.pages)-1]
	top.keys = append(top.keys, slot)
	top.values = slices.Grow(top.values, 1)[:len(top.keys)]
	return &top.values[len(top.values)-1]
}

// Delete removes a slot that is in the map.
func (m *Map[V]) Delete(slot uint64) {
	p, i := m.seek(slot)
	m.cut(p, i, i+1)
}

// DropThrough removes every slot up to one.
func (m *Map[V]) DropThrough(slot uint64) {
	if m.Len() == 0 {
		return
	}
	// Whole pages go together, so that the others are moved only once.
	whole := 0
	for ; whole < len(m.pages) && m.pages[whole].last() <= slot; whole++ {
		gone := m.pages[whole]
		m.count -= len(gone.keys)
		m.spare = append(m.spare, page[V]{gone.keys[:0], gone.values[:0]})
	}
	if m.pages = slices.Delete(m.pages, 0, whole); m.count > 0 {
		_, above := m.seek(slot + 1)
		m.cut(0, 0, above)
	}
}

// Shrink gives up the space that is not in use.
func (m *Map[V]) Shrink() {
	if m.Len() == 0 {
		m.book = nil
		return
	}
	m.pages, m.spare = slices.Clone(m.pages), nil
	for i, p := range m.pages {
		if cap(p.keys) > 2*len(p.keys) {
			m.pages[i] = page[V]{slices.Clone(p.keys), slices.Clone(p.values)}
		}
	}
}

// Nth is the slot that has n lower ones. There must be such a slot.
func (m *Map[V]) Nth(n int) uint64 {
	p := 0
	for ; n >= len(m.pages[p].keys); p++ {
		n -= len(m.pages[p].keys)
	}
	return m.pages[p].keys[n]
}

// Within visits the slots in a range, in order.
func (m *Map[V]) Within(r Range) iter.Seq2[uint64, *V] {
	return func(yield func(uint64, *V) bool) {
		if m.Len() == 0 {
			return
		}
		for p, i := m.seek(r.Lo); p < len(m.pages); p, i = p+1, 0 {
			keys, values := m.pages[p].keys, m.pages[p].values
			for ; i < len(keys); i++ {
				if keys[i] > r.Hi || !yield(keys[i], &values[i]) {
					return
				}
			}
		}
	}
}

// seek gives the page and index of the lowest slot at or above slot, or one
// page past the end.
func (m *Map[V]) seek(slot uint64) (p, i int) {
	if !m.Last().Reaches(slot) {
		return len(m.pages), 0
	}
	// The last page is asked for most. In a log with no gaps, any other slot can be counted back from there.
	p = len(m.pages) - 1
	if first := m.pages[p].keys[0]; slot < first {
		p -= int(min((first-slot-1)/pageSize+1, uint64(p)))
	}
	if keys := m.pages[p].keys; slot < keys[0] || keys[len(keys)-1] < slot {
		p = m.search(slot)
	} else if at := slot - keys[0]; at < uint64(len(keys)) && keys[at] == slot {
		return p, int(at)
	}
	i, _ = slices.BinarySearch(m.pages[p].keys, slot)
	return p, i
}

// search gives the first page that reaches a slot. There must be one.
func (m *Map[V]) search(slot uint64) (p int) {
	for high := len(m.pages) - 1; p < high; {
		if middle := (p + high) / 2; m.pages[middle].last() < slot {
			p = middle + 1
		} else {
			high = middle
		}
	}
	return p
}

func (m *Map[V]) split(p int) {
	const half = pageSize / 2
	lower, upper := &m.pages[p], m.newPage()
	upper.keys, upper.values = append(upper.keys, lower.keys[half:]...), append(upper.values, lower.values[half:]...)
	lower.keys, lower.values = lower.keys[:half], lower.values[:half]
	m.pages = slices.Insert(m.pages, p+1, upper)
}

func (m *Map[V]) cut(p, from, to int) {
	m.count -= to - from
	cut := &m.pages[p]
	cut.keys, cut.values = slices.Delete(cut.keys, from, to), slices.Delete(cut.values, from, to)
	if len(cut.keys) == 0 {
		m.spare = append(m.spare, *cut)
		m.pages = slices.Delete(m.pages, p, p+1)
	}
}

func (m *Map[V]) newPage() page[V] {
	if last := len(m.spare) - 1; last >= 0 {
		spare := m.spare[last]
		m.spare = m.spare[:last]
		return spare
	}
	if len(m.pages) == 0 {
		// Most maps stay tiny, so the first page grows by appending.
		return page[V]{}
	}
	return page[V]{make([]uint64, 0, pageSize), make([]V, 0, pageSize)}
}
