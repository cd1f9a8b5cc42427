// Mutants lists the small faults that the checks must catch, and fails if one no longer applies.
package main

import (
	"fmt"
	"log"
	"os"
)

func main() {
	repository := os.DirFS(".")
	for _, language := range []string{"go", "tla", "ivy"} {
		mutants, err := readMutants(repository, language)
		if err != nil {
			log.Fatal(err)
		}
		for _, m := range mutants {
			if _, err := m.apply(repository); err != nil {
				log.Fatalf("%s: %v", m.Name, err)
			}
			fmt.Println(language, m.Name)
		}
	}
}
