// Package released holds the present code to what earlier releases promised. It
// has only tests, and they use only the public packages.
//
// A data directory that a release wrote must open, whole. A program that was
// written against a release must still compile. testdata/README.md says what is
// kept of each release, and how to add the next.
package released
