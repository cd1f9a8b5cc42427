package slots

import (
	"iter"
	"slices"
)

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
	return At(m.pages[0].key(0))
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
	case p < len(m.pages) && m.pages[p].key(i) == slot:
	case i > 0:
		i--
	case p > 0:
		p, i = p-1, len(m.pages[p-1].values)-1
	default:
		return 0, nil
	}
	return m.pages[p].key(i), &m.pages[p].values[i]
}

// Below is the highest slot that is less than slot.
func (m *Map[V]) Below(slot uint64) Mark {
	if key, value := m.Floor(slot - 1); slot > 0 && value != nil {
		return At(key)
	}
	return Mark{}
}

// Above is the lowest slot that is greater than slot.
func (m *Map[V]) Above(slot uint64) Mark {
	if !At(slot).Less(m.Last()) {
		return Mark{}
	}
	p, i := m.seek(slot + 1)
	return At(m.pages[p].key(i))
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
		m.Append(slot, 1)[0] = value
		return
	}
	p, i := m.seek(slot)
	m.count++
	if len(m.pages[p].values) == pageSize {
		m.split(p)
		p, i = m.seek(slot)
	}
	m.pages[p].insert(i, slot, value)
}

// Append adds slots in a row, from one that is above all in the map: at least that one, and at most
// count. It returns their places, which the caller must fill in whole.
func (m *Map[V]) Append(first uint64, count int) []V {
	if m.book == nil {
		m.book = &book[V]{}
	}
	if m.count == 0 || len(m.pages[len(m.pages)-1].values) == pageSize {
		m.pages = append(m.pages, m.newPage())
	}
	top := &m.pages[len(m.pages)-1]
	count = min(count, pageSize-len(top.values))
	m.count += count
	return top.extend(first, count)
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
		m.count -= len(gone.values)
		m.spare = append(m.spare, page[V]{keys: gone.keys[:0], values: gone.values[:0]})
	}
	if m.pages = slices.Delete(m.pages, 0, whole); m.count > 0 {
		_, above := m.seek(slot + 1)
		m.cut(0, 0, above)
	}
}

// DropBelowFloor is DropThrough, but keeps the highest of those slots.
func (m *Map[V]) DropBelowFloor(slot uint64) {
	if floor, value := m.Floor(slot); value != nil && floor > 0 {
		m.DropThrough(floor - 1)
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
		if cap(p.values) > 2*len(p.values) {
			m.pages[i] = page[V]{p.first, slices.Clone(p.keys), slices.Clone(p.values)}
		}
	}
}

// Nth is the slot that has n lower ones. There must be such a slot.
func (m *Map[V]) Nth(n int) uint64 {
	p := 0
	for ; n >= len(m.pages[p].values); p++ {
		n -= len(m.pages[p].values)
	}
	return m.pages[p].key(n)
}

// Within visits the slots in a range, in order.
func (m *Map[V]) Within(r Range) iter.Seq2[uint64, *V] {
	return func(yield func(uint64, *V) bool) {
		if m.Len() == 0 {
			return
		}
		for p, i := m.seek(r.Lo); p < len(m.pages); p, i = p+1, 0 {
			for first, keys, values := m.pages[p].first, m.pages[p].keys, m.pages[p].values; i < len(values); i++ {
				slot := first + uint64(i)
				if i < len(keys) {
					slot = keys[i]
				}
				if slot > r.Hi || !yield(slot, &values[i]) {
					return
				}
			}
		}
	}
}

// Runs is Within for a loop that must be fast. It visits slots that follow each other, many at a time, each run with its first slot.
func (m *Map[V]) Runs(r Range) iter.Seq2[uint64, []V] {
	return func(yield func(uint64, []V) bool) {
		if m.Len() == 0 {
			return
		}
		for p, i := m.seek(r.Lo); p < len(m.pages); p, i = p+1, 0 {
			for at, length := &m.pages[p], 1; i < len(at.values); i += length {
				first := at.key(i)
				if at.isDense() {
					length = int(min(r.Hi, at.last()) - first + 1)
				}
				if first > r.Hi || !yield(first, at.values[i:i+length]) {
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
	if first := m.pages[p].key(0); slot < first {
		p -= int(min((first-slot-1)/pageSize+1, uint64(p)))
	}
	if guess := &m.pages[p]; slot < guess.key(0) || guess.last() < slot {
		p = m.search(slot)
	}
	return p, m.pages[p].seek(slot)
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
	for i := half; i < pageSize; i++ {
		upper.extend(lower.key(i), 1)[0] = lower.values[i]
	}
	lower.keys, lower.values = lower.keys[:min(half, len(lower.keys))], lower.values[:half]
	m.pages = slices.Insert(m.pages, p+1, upper)
}

func (m *Map[V]) cut(p, from, to int) {
	m.count -= to - from
	if m.pages[p].cut(from, to); len(m.pages[p].values) == 0 {
		m.spare = append(m.spare, m.pages[p])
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
	return page[V]{values: make([]V, 0, pageSize)}
}
