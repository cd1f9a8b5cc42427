# Each target puts its own pinned tools in .tools/, or names the system package
# that it lacks. docs/testing.md says what each one checks.

GOLANGCI_VERSION := v2.15.0
GOLANGCI := .tools/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint
BENCHSTAT_VERSION := v0.0.0-20260908200009-22c9c6c9d4da
BENCHSTAT := .tools/benchstat-$(BENCHSTAT_VERSION)/benchstat
# Some of these are compiled for one version of Python.
PYTHON_TOOLS := .tools/python-lint-$(shell { cat impl/client/python/lint-tools.txt; python3 -V; } 2>&1 | cksum | cut -d ' ' -f 1)
PYTHON_FILES := $(wildcard impl/client/python/*.py) impl/cmd/assent/testdata/node.py
RUFF_FLAGS := --no-cache --config impl/client/python/ruff.toml
# Debian has etcd 3.4. These two are built from modules of their own.
export ETCD_35 := $(abspath .tools/etcd-3.5/etcd)
export ETCD_CURRENT := $(abspath .tools/etcd-current/etcd)
# Debian's NATS is too old, so these two are built in the same way.
export NATS_214 := $(abspath .tools/nats-2.14/nats-server)
export NATS_215 := $(abspath .tools/nats-2.15/nats-server)

# Tests that need more than Go are behind these.
TAGS := bench,chaos,coq,dist,etcd,hunt,ivy,nats,refine,tools

# Property tests are seeded, so a run can be repeated. Pass another seed to explore.
export RAPID_SEED ?= 1
export RAPID_NOFAILFILE := true

# "work" is every package of every module in go.work. "./..." would stop at the edge of the root module.
PACKAGES ?= work
FUZZTIME ?= 30s
# How long one check of `make verify` may take, by the clock.
TIMEOUT := 20m
COUNT ?= 6
SEED ?= 1
MINUTES ?= 20
SYSTEMS ?= Etcd|Hashicorp|Nats
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unversioned)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64

.PHONY: test lint lint-python verify tlc tlc-long ivy proofs refine mutants mutant-sample fuzz tools chaos soak etcd etcd-servers etcd-bug nats nats-servers nats-bug hunt bench dist dist-test
# The checks each use every core, and several fetch the same tools.
.NOTPARALLEL:

# For the race detector: make test TESTFLAGS=-race
test:
	go test $(TESTFLAGS) $(PACKAGES)

lint: lint-python $(GOLANGCI)
	go vet -tags $(TAGS) work
	GOWORK=off go vet -C impl/client ./...
	$(GOLANGCI) run --build-tags $(TAGS) $$(go list -m -f '{{.Dir}}/...')
	go test -count 1 ./impl/core

lint-python: $(PYTHON_TOOLS)
	$(PYTHON_TOOLS)/bin/ruff check $(RUFF_FLAGS) $(PYTHON_FILES)
	$(PYTHON_TOOLS)/bin/ruff format --diff $(RUFF_FLAGS) $(PYTHON_FILES)
	PYTHONPATH=$(PYTHON_TOOLS) python3 -m mypy --strict --python-version 3.9 --cache-dir .tools/mypy-cache $(PYTHON_FILES)

verify: tlc ivy proofs refine mutants

tlc:
	go run ./refinement/check tla -timeout $(TIMEOUT)

# Not in CI. Only some: make tlc-long TLCFLAGS='-run LongWalk'
tlc-long:
	go run ./refinement/check tla -long -timeout 2h $(TLCFLAGS)

ivy:
	go run ./refinement/check ivy -timeout $(TIMEOUT)
	go test -count 1 -tags ivy -timeout $(TIMEOUT) ./refinement/runner/ivycheck

proofs:
	go run ./refinement/check coq -timeout $(TIMEOUT)
	go test -count 1 -tags coq -timeout $(TIMEOUT) ./refinement/runner/coq

refine:
	go test -count 1 -tags refine -timeout $(TIMEOUT) ./refinement/...

# Only some: make mutants MUTANTFLAGS='-language go'
mutants:
	go run ./refinement/mutants -timeout $(TIMEOUT) $(MUTANTFLAGS)

# Not in CI. Best run with no network but loopback: make mutant-sample SEED=7
mutant-sample:
	go run ./refinement/mutants/sample -seed $(SEED) $(SAMPLEFLAGS)

fuzz:
	go run ./fuzz -time $(FUZZTIME)

tools:
	go test -count 1 -tags tools ./impl/cmd/assent -run '^TestTools'

# A shorter run: make chaos CHAOSFLAGS='-faults 25 -decisions 500000 -retention 50000'
chaos:
	go test -count 1 -tags chaos -timeout 30m ./impl/cmd/assent -v -run '^TestChaos' $(CHAOSFLAGS)

soak:
	go test -count 1 ./impl/cmd/assent/internal/demo -v -run '^TestSoak' -decisions 100000

# A shorter run: make etcd ETCDFLAGS='-revisions 10000'
etcd: etcd-servers
	go test -count 1 -tags etcd ./impl/cmd/assent/internal/dbfile -run '^TestEtcd'
	go test -count 1 -tags etcd -timeout 30m -parallel 3 ./impl/cmd/assent -v -run '^TestEtcd' $(ETCDFLAGS)

etcd-servers: $(ETCD_35) $(ETCD_CURRENT)

etcd-bug:
	@go build -o .tools/assent ./impl/cmd/assent
	@docs/etcd-bug.sh .tools/assent

# A shorter run: make nats NATSFLAGS='-streams 12 -messages 20000'
nats: nats-servers
	go test -count 1 -tags nats -timeout 60m -parallel 12 ./impl/cmd/assent -v -run '^TestNats' $(NATSFLAGS)

nats-servers: $(NATS_214) $(NATS_215)

nats-bug: $(NATS_215)
	@go build -o .tools/assent ./impl/cmd/assent
	@docs/nats-bug.sh .tools/assent $(NATS_215)

# One system, for longer: make hunt SYSTEMS=Nats MINUTES=120 SEED=500
hunt: $(ETCD_CURRENT) $(NATS_215)
	@mkdir -p .tools/hunt
	go test -count 1 -tags etcd,hunt,nats -timeout 0 -parallel 3 -artifacts -outputdir $(abspath .tools/hunt) ./impl/cmd/assent \
		-v -run '^TestHunt($(SYSTEMS))$$' -hunt-seed $(SEED) -hunt $(MINUTES)m $(HUNTFLAGS)

BENCH := go test -tags bench -timeout 2h -run '^$$' -benchtime 1x
bench: $(BENCHSTAT) $(ETCD_CURRENT) $(NATS_215)
	@command -v etcdctl >/dev/null || { echo "etcdctl is missing: install the packages etcd-server and etcd-client"; exit 1; }
	rm -f .tools/bench.txt
	@# Each repeat has fresh processes, or the spread would leave out what differs between runs.
	for repeat in $$(seq $(COUNT)); do for name in Decision Throughput Alarm Wait Logs Check OwnFiles Audit AuditNats Clients Sidecar SidecarLogs; do \
		$(BENCH) -p 1 -bench "^Benchmark$$name\$$" ./impl/cmd/assent/internal/bench ./impl/cmd/assent >>.tools/bench.txt || { cat .tools/bench.txt; exit 1; }; \
	done; done
	$(BENCH) -bench Porcupine ./impl/cmd/assent >>.tools/bench.txt || { cat .tools/bench.txt; exit 1; }
	$(BENCH) -count $(COUNT) -bench 'Oracle|Judge' ./impl/assenttest >>.tools/bench.txt || { cat .tools/bench.txt; exit 1; }
	$(BENCH) -bench Harm ./impl/cmd/assent >>.tools/bench.txt || { cat .tools/bench.txt; exit 1; }
	$(BENCH) -count $(COUNT) -bench Journal -benchtime 0.3s ./impl/cmd/assent/internal/bench >>.tools/bench.txt
	$(BENCH) -bench Scale ./impl/cmd/assent/internal/bench -plot $(abspath docs/scale.svg) >>.tools/bench.txt
	$(BENCHSTAT) .tools/bench.txt

dist:
	impl/cmd/assent/dist.sh $(VERSION) $(PLATFORMS)

dist-test: dist
	go test -count 1 -tags dist ./impl/cmd/assent ./impl/cmd/assent/internal/modules -run '^TestDist'
	GOWORK=off go test -C impl/cmd/assent/testdata/kubernetes -count 1 .

$(GOLANGCI):
	GOBIN=$(abspath $(@D)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)

$(PYTHON_TOOLS):
	@python3 -m pip --version >/dev/null || { echo "pip is missing: install the package python3-pip"; exit 1; }
	rm -rf $@.part
	python3 -m pip install --quiet --only-binary=:all: --no-deps --target $@.part -r impl/client/python/lint-tools.txt
	mv $@.part $@

$(BENCHSTAT):
	GOBIN=$(abspath $(@D)) go install golang.org/x/perf/cmd/benchstat@$(BENCHSTAT_VERSION)

$(ETCD_35): impl/cmd/assent/testdata/etcd35/go.mod
	GOWORK=off go build -C $(<D) -o $@ .

$(ETCD_CURRENT): impl/cmd/assent/testdata/etcdserver/go.mod
	GOWORK=off go build -C $(<D) -o $@ .

$(NATS_214): impl/cmd/assent/testdata/nats214/go.mod
	GOWORK=off go build -C $(<D) -o $@ github.com/nats-io/nats-server/v2

$(NATS_215): impl/cmd/assent/testdata/nats215/go.mod
	GOWORK=off go build -C $(<D) -o $@ github.com/nats-io/nats-server/v2
