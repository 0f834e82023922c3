# make        builds bin/3drlab
# make demo   runs the gateway scenario
# make test   runs every test
# make bench  measures speed, memory and accuracy; ONLY=REGEXP picks benchmarks
# make lint   runs the compiler, go vet and golangci-lint
# demo, test and bench install the system packages that they lack.

export CGO_ENABLED := 0

PREFIX ?= /usr/local
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
BINARY := $(CURDIR)/bin/3drlab
CACHE := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/3drlab
LINT_VERSION := v2.15.0
LINT := $(CACHE)/golangci-lint-$(LINT_VERSION)/golangci-lint
# Only what makes namespaces runs as root. The compiler does not.
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
AS_ROOT := $(SUDO) env DRLAB_TEST_BINARY=$(BINARY) RAPID_SEED=1 RAPID_NOFAILFILE=1

.PHONY: build install demo test bench lint clean

build:
	go build -trimpath -ldflags '-s -w -X github.com/3drlab/3drlab/internal/version.stamped=$(VERSION)' -o $(BINARY) ./cmd/3drlab

install:
	@test -x $(BINARY) || { echo 'run make first' >&2; exit 1; }
	install -D $(BINARY) $(DESTDIR)$(PREFIX)/bin/3drlab

demo: build
	scripts/setup.sh run
	$(SUDO) $(BINARY) run gateway

test: build
	scripts/setup.sh test
	go test -trimpath -count=1 -timeout 15m -exec '$(AS_ROOT)' ./...

bench: build
	scripts/setup.sh bench
	go build -trimpath -o bin/bench ./internal/bench
	$(AS_ROOT) bin/bench -only '$(ONLY)'

lint: $(LINT)
	go build -trimpath ./...
	go vet -trimpath ./...
	$(LINT) run ./...

$(LINT):
	GOBIN=$(dir $(LINT)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

clean:
	rm -rf bin dist
