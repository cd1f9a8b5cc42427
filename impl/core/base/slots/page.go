package slots

import "slices"

// pageSize bounds what one insertion has to move.
const pageSize = 256

// page is a part of a [Map], in order.
type page[V any] struct {
	// keys is empty for as long as the slots follow each other from first on, as they do in most logs.
	first  uint64
	keys   []uint64
	values []V
}

func (p *page[V]) isDense() bool { return len(p.keys) == 0 }

func (p *page[V]) key(i int) uint64 {
	if p.isDense() {
		return p.first + uint64(i)
	}
	return p.keys[i]
}

func (p *page[V]) last() uint64 { return p.key(len(p.values) - 1) }

// seek gives the index of the lowest slot at or above slot. There must be one.
func (p *page[V]) seek(slot uint64) int {
	if p.isDense() {
		return int(max(slot, p.first) - p.first)
	}
	i, _ := slices.BinarySearch(p.keys, slot)
	return i
}

// spellOut comes before a change that leaves a gap.
func (p *page[V]) spellOut() {
	if p.isDense() {
		p.keys = slices.Grow(p.keys, cap(p.values))
		for i := range p.values {
			p.keys = append(p.keys, p.first+uint64(i))
		}
	}
}

// extend adds some slots in a row at the top, and returns their places.
func (p *page[V]) extend(first uint64, count int) []V {
	held := len(p.values)
	if held == 0 {
		p.first = first
	} else if !p.isDense() || first != p.last()+1 {
		p.spellOut()
		for i := range count {
			p.keys = append(p.keys, first+uint64(i))
		}
	}
	p.values = slices.Grow(p.values, count)[:held+count]
	return p.values[held:]
}

func (p *page[V]) insert(i int, slot uint64, value V) {
	p.spellOut()
	p.keys, p.values = slices.Insert(p.keys, i, slot), slices.Insert(p.values, i, value)
}

func (p *page[V]) cut(from, to int) {
	if from == 0 && p.isDense() {
		p.first += uint64(to)
	} else {
		p.spellOut()
		p.keys = slices.Delete(p.keys, from, to)
	}
	p.values = slices.Delete(p.values, from, to)
}
