package peer

// Post is a network in memory, for machines that all run in one process. It
// loses nothing and keeps order, so it needs no timer. The zero value is empty.
type Post[M any] struct{ queue []letter[M] }

type letter[M any] struct {
	from Rank
	Send[M]
}

// Add queues what one machine sends.
func (p *Post[M]) Add(from Rank, sends []Send[M]) {
	for _, send := range sends {
		p.queue = append(p.queue, letter[M]{from, send})
	}
}

// Deliver hands over every message until none is left. Receive may call Add.
func (p *Post[M]) Deliver(receive func(from, to Rank, message *M)) {
	var letters []letter[M]
	for len(p.queue) > 0 {
		letters, p.queue = p.queue, letters[:0]
		for i := range letters {
			receive(letters[i].from, letters[i].To, &letters[i].Message)
		}
	}
}
