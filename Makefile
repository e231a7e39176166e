VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
BUILD := go build -ldflags '-s -w -X main.version=$(VERSION)'
VENV := .tools/venv
LAKE := .tools/lake
CDC := .tools/cdc
PYTHON := $(CURDIR)/$(VENV)/bin/python
LINT := $(CURDIR)/.tools/golangci-lint
LINT_SOURCE := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
APIDIFF := $(CURDIR)/.tools/apidiff
APIDIFF_SOURCE := golang.org/x/exp/cmd/apidiff@v0.0.0-20261014143641-f0251eb4aa3e
FAKE_GCS := $(CURDIR)/.tools/fake-gcs-server
FAKE_GCS_SOURCE := github.com/fsouza/fake-gcs-server@v1.56.1
AZURITE := .tools/azurite/node_modules/.bin/azurite-blob
AZURITE_SOURCE := azurite@3.37.0
# The newest commit that counts as released.
RELEASE := 135a8c5
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64
SHA256 := $(if $(shell command -v sha256sum),sha256sum,shasum -a 256)
INSTALL_PACKAGE := -m pip install -q --no-deps --force-reinstall ./python
IMAGE ?= cliqueflow
CA_BUNDLE ?= $(firstword $(wildcard /etc/ssl/certs/ca-certificates.crt /etc/pki/tls/certs/ca-bundle.crt /etc/ssl/cert.pem))
BUILDER ?= $(shell docker info >/dev/null 2>&1 && echo docker || echo buildah)

# With the same settings, builds, tests and linters share their compiled packages.
export CGO_ENABLED := 0
export GOFLAGS := $(shell go env GOFLAGS) -trimpath

# Tests run in their own folders.
ifdef CLIQUEFLOW_TESTDATA
override CLIQUEFLOW_TESTDATA := $(abspath $(CLIQUEFLOW_TESTDATA))
export CLIQUEFLOW_TESTDATA
endif

.PHONY: build dist demo demo-stream test test-large test-arm64 race tools modules broker-jars lint api e2e e2e-lake e2e-cdc image kafka-up kafka-down bench bench-release bench-results bench-scale bench-billion paper

build:
	$(BUILD) -o bin/cliqueflow ./cmd/cliqueflow

# The wheel's build compiles the same packages, so it only links them again.
dist: $(VENV)/pip
	rm -rf dist && mkdir dist
	set -e; for platform in $(PLATFORMS); do \
		export GOOS=$${platform%-*} GOARCH=$${platform#*-}; \
		$(BUILD) -o bin/$$platform/cliqueflow ./cmd/cliqueflow; \
		tar -czf dist/cliqueflow-$(VERSION)-$$platform.tar.gz -C bin/$$platform cliqueflow; \
		$(PYTHON) -m pip wheel -q --no-deps --wheel-dir dist ./python; \
	done
	cd dist && $(SHA256) *.tar.gz *.whl >SHA256SUMS

demo: build
	bin/cliqueflow generate planted --vertices 100000 -o demo/edges.parquet --overwrite
	bin/cliqueflow run demo/edges.parquet -o demo/cliques --overwrite --quiet
	bin/cliqueflow show demo/cliques

demo-stream: build
	cd test && go run ./demo

test:
	@test -n "$(CLIQUEFLOW_TESTDATA)" || echo "CLIQUEFLOW_TESTDATA is not set: the tests on public data are skipped."
	go test ./...

test-large:
	CLIQUEFLOW_LARGE=1 go test -v -timeout 1h -run 'PublicGraphs/(facebook_combined|p_hat|brock200_4|keller4)|ShardBalance' ./cmd/cliqueflow

# On another processor, it needs qemu-user.
test-arm64:
	GOARCH=arm64 go test -short $(if $(filter arm64,$(shell go env GOHOSTARCH)),,-exec qemu-aarch64) ./engine/...

race:
	CGO_ENABLED=1 go test -race -short . ./engine ./engine/internal/order ./engine/internal/search ./formats ./pipeline ./connectors/... ./cmd/...

# All that the checks need. With -j, the downloads overlap the build of the linter.
tools: $(LINT) $(APIDIFF) $(AZURITE) $(FAKE_GCS) $(VENV)/tests modules broker-jars

lint: $(LINT) $(VENV)/tests
	go vet ./... && $(LINT) run ./...
	cd test && go vet ./... && $(LINT) run ./...
	cd engine/internal/kernel/_generate && go vet . && $(LINT) run .
	cd test && $(PYTHON) -m ruff check . && $(PYTHON) -m ruff format --check . && $(PYTHON) -m mypy bench
	cd python && $(PYTHON) -m ruff check . && $(PYTHON) -m ruff format --check . && $(PYTHON) -m mypy .

api: $(APIDIFF)
	.ci/api $(APIDIFF) $(RELEASE)

e2e: build $(VENV)/tests $(FAKE_GCS) $(AZURITE)
	$(PYTHON) $(INSTALL_PACKAGE)
	cd test && $(PYTHON) -m pytest -q python
	cd test && go test -count=1 -timeout 15m ./e2e

e2e-lake: build $(LAKE)/installed $(LAKE)/jars
	$(LAKE)/bin/python $(INSTALL_PACKAGE)
	cd test && $(CURDIR)/$(LAKE)/bin/python -m pytest -q lake

# It needs Debian's package postgresql.
e2e-cdc: build $(CDC)/installed $(CDC)/jars
	cd test && $(CURDIR)/$(CDC)/bin/python -m pytest -q cdc

image:
	GOOS=linux $(BUILD) -o bin/image/cliqueflow ./cmd/cliqueflow
	install -m 644 $(CA_BUNDLE) bin/image/ca-certificates.crt
	$(BUILDER) build -t $(IMAGE) -f k8s/Containerfile bin/image

kafka-up:
	test/broker/broker.sh start $(CURDIR)/.tools/broker 19092 19093

kafka-down:
	test/broker/broker.sh stop $(CURDIR)/.tools/broker

bench: bench-release bench-results .tools/igraph-count
	cd test && go build -o ../.tools/gonum-count ./bench/gonum
	$(PYTHON) test/bench/compare.py
	go test -run '^$$' -bench Epoch -benchtime 1000x ./pipeline | tee results/epoch.txt
	go test -run '^$$' -bench Hub -benchtime 9x ./pipeline >results/hub.txt; status=$$?; cat results/hub.txt; exit $$status
	cd test && go run ./bench/stream >../results/stream.md; status=$$?; cat ../results/stream.md; exit $$status

# PARTS names some of the functions of release.py, such as "listing counting".
bench-release: build $(VENV)/bench .tools/release-$(RELEASE)
	go build -o .tools/own-sink ./internal/ownsink
	$(PYTHON) test/bench/release.py .tools/release-$(RELEASE) $(PARTS)

bench-results: build $(VENV)/bench .tools/release-$(RELEASE)
	$(PYTHON) $(INSTALL_PACKAGE)
	$(PYTHON) test/bench/results.py .tools/release-$(RELEASE)
	$(PYTHON) test/bench/beside_networkx.py

bench-scale: build $(VENV)/bench .tools/release-$(RELEASE)
	$(PYTHON) test/bench/scale.py
	$(PYTHON) test/bench/budget.py .tools/release-$(RELEASE)

bench-billion: build $(VENV)/bench
	$(PYTHON) test/bench/billion.py

paper: build $(VENV)/bench
	$(PYTHON) test/bench/paper.py

# Go downloads as many modules at a time as GOMAXPROCS says. This also fails if a go.mod is untidy.
modules:
	for module in . test engine/internal/kernel/_generate; do GOMAXPROCS=16 go -C $$module mod tidy -diff || exit; done

broker-jars:
	test/broker/broker.sh fetch

# The dry run only downloads. If it fails, the real one says why.
$(LINT):
	GOMAXPROCS=16 go install -n $(LINT_SOURCE) >/dev/null 2>&1 || true
	GOBIN=$(CURDIR)/.tools go install -ldflags '-s -w' $(LINT_SOURCE)

$(APIDIFF):
	GOBIN=$(CURDIR)/.tools go install -ldflags '-s -w' $(APIDIFF_SOURCE)

# The tag leaves out much of gRPC, which the emulator does not use.
$(FAKE_GCS):
	GOMAXPROCS=16 go install -n $(FAKE_GCS_SOURCE) >/dev/null 2>&1 || true
	GOBIN=$(CURDIR)/.tools go install -tags disable_grpc_modules -ldflags '-s -w' $(FAKE_GCS_SOURCE)

# Azurite asks for Node.js 22, but its blob service runs on Debian's 18, and on 20.
$(AZURITE):
	npm install --prefix .tools/azurite --ignore-scripts --no-audit --no-fund --loglevel error $(AZURITE_SOURCE)

$(VENV)/pip:
	python3 -m venv $(VENV)
	touch $@

$(VENV)/tests: test/python/requirements.txt | $(VENV)/pip
	$(PYTHON) -m pip install -q -r $<
	touch $@

$(VENV)/bench: test/bench/requirements.txt $(VENV)/tests
	$(PYTHON) -m pip install -q -r $<
	touch $@

$(LAKE)/installed $(CDC)/installed: .tools/%/installed: test/%/requirements.txt
	python3 -m venv $(@D)
	$(@D)/bin/python -m pip install -q -r $<
	touch $@

$(LAKE)/jars $(CDC)/jars: .tools/%/jars: test/%/pom.xml
	rm -rf $@ $@.new
	mvn -q -B -f $< org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies -DincludeScope=runtime -DoutputDirectory=$(CURDIR)/$@.new
	mv $@.new $@

.tools/release-$(RELEASE):
	rm -rf $@.source && mkdir -p $@.source
	git archive $(RELEASE) | tar -x -C $@.source
	go -C $@.source build -buildvcs=false -ldflags '-s -w' -o $(CURDIR)/$@ ./cmd/cliqueflow
	rm -rf $@.source

.tools/igraph-count: test/bench/igraph_count.c
	mkdir -p .tools
	$(CC) -O2 -o $@ $< $$(pkg-config --cflags --libs igraph)
