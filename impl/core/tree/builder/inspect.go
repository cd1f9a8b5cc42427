package builder

import "github.com/assent-go/assent/impl/core/base/peer"

// Bridge is the machine that [Perlman] starts, with its actions one by one.
type Bridge interface {
	Machine
	Consider(from peer.Rank, offered uint32)
	NoteAnswer(from peer.Rank, answer Message)
	Place() Place
}

// Place is where a bridge stands. A distance that is not known is math.MaxUint32.
type Place struct {
	Distance uint32
	// Parent means nothing unless the distance is known and above zero.
	Parent peer.Rank
	// Awaited and Accepted say how the offer of that distance has fared.
	Awaited, Accepted []peer.Rank
	// Nearest is the least distance that each neighbour has offered.
	Nearest map[peer.Rank]uint32
}

func (b *bridge) Place() Place {
	place := Place{Distance: b.distance, Parent: b.parent, Nearest: map[peer.Rank]uint32{}}
	for _, port := range b.ports {
		place.Nearest[port.address] = port.nearest
		if port.awaited {
			place.Awaited = append(place.Awaited, port.address)
		}
		if port.accepted {
			place.Accepted = append(place.Accepted, port.address)
		}
	}
	return place
}
