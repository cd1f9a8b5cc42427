// Package core holds the verified machines. Start with package agent.
//
// Nothing below it does I/O, reads a clock, takes a lock, starts a goroutine or
// imports from the layers above. It can be imported, but is no promise to users.
package core
