// Package modules holds only tests, of how the repository is divided into Go modules, and
// of what the root module does to one that requires it. docs/testing.md describes them.
package modules
