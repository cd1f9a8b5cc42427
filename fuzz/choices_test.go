package main

import "github.com/assent-go/assent/impl/sim"

// chooser reads choices from bytes: one for each, or more for a wide one. When
// they run out, every choice is the plainest.
func chooser(data []byte) sim.Chooser {
	return func(n int) (choice int) {
		for span := 1; span < n && len(data) > 0; span <<= 8 {
			choice, data = choice+span*int(data[0]), data[1:]
		}
		return choice % n
	}
}

// choicesOf returns the bytes from which chooser makes the same choices as a
// seed did. Seeds made like this stay meaningful when the choices change.
func choicesOf(seed uint64, play func(sim.Chooser)) (data []byte) {
	draw := sim.Seeded(seed)
	play(func(n int) int {
		choice := draw(n)
		for span := 1; span < n; span <<= 8 {
			data = append(data, byte(choice/span))
		}
		return choice
	})
	return data
}

func pick[E any](choose sim.Chooser, options ...E) E { return options[choose(len(options))] }
