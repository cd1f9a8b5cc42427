// Package examples is seven small protocols under certification, one to a folder,
// and the program groups, in which three live agents certify 100 Raft groups.
//
// Each protocol has a function Run, which plays it under seeded faults with or without a
// realistic bug. Package harness gives the first six their network and their agents,
// and docs/predicates.md compares them.
//
// Package register is a real Raft cluster, with clients. Its runs and those of craq go to two
// judges, Assent and porcupine, and the tests set one's verdicts against the other's.
package examples
