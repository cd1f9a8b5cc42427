// Package examples is six small protocols under certification, one to a folder.
//
// Each has a function Run, which plays it under seeded faults with or without one
// realistic bug, and returns what the agents say. Package harness is all that they
// share. docs/predicates.md compares them.
package examples
