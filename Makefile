# Only `test` and `fuzz` need nothing but Go. Every other target puts its own
# pinned tools in .tools/, or names the system package that it lacks.

GOLANGCI_VERSION := v2.15.0
GOLANGCI := .tools/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint

# Property tests are seeded, so a run can be repeated. Pass another seed to explore.
export RAPID_SEED ?= 1
export RAPID_NOFAILFILE := true

.PHONY: test lint tlc

# For the race detector: make test TESTFLAGS=-race
test:
	go test $(TESTFLAGS) ./...

lint: $(GOLANGCI)
	go vet ./...
	$(GOLANGCI) run ./...

$(GOLANGCI):
	GOBIN=$(abspath $(@D)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)

tlc:
	go run ./tla/check
