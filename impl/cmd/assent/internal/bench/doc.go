// Package bench measures what it costs to leave Assent on, each time beside a
// peer in the same run. It holds only benchmarks: docs/performance.md gives their
// method and results.
package bench
