PYTHON ?= python3
VENV ?= .venv
FUZZ_SECONDS ?= 60
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/pytest -q -n 2 --dist loadgroup
PLAIN := TICKGATE_COMPILED=0
# Naming the files saves collecting all the others.
PLAIN_TESTS = $(shell grep -rlE 'mark\.(plain|both_forms)' --include='test_*.py' tests)
# These read bytecode, tracebacks or the insides of asyncio, or start processes.
QUICK_TESTS := tests/examples/test_f14.py tests/promises tests/rtia/sidecar \
	$(addprefix tests/federate_sdk/,kernel state probes runtime test_blocking.py test_hash_seed.py \
		ambassador/test_idleness.py checks)

.PHONY: compile demo study test test-all test-python test-compiled test-hosts lint bench bench-models soak fuzz api clean

demo: $(VENV)/.plot
	$(BIN)/federate run examples/f14/federation.toml --out results/distributed
	$(BIN)/federate run examples/f14/federation.toml --out results/centralized --centralized
	$(BIN)/python examples/f14/plot.py results/distributed results/centralized results/f14.png

study: $(VENV)/.plot
	$(BIN)/python examples/f14/study.py results/study.png

test: lint compile
	$(PYTEST) -m "not long and not plain"
	$(PLAIN) $(PYTEST) -m "not long and (plain or both_forms)" $(PLAIN_TESTS)

# Also the tests marked `long`, for which `make test` has no time.
test-all: lint compile
	$(PYTEST) -m "not plain"
	$(PLAIN) $(PYTEST) -m "plain or both_forms" $(PLAIN_TESTS)

# The tests under another Python, in an environment of its own: make test-python PYTHON=python3.15
# TESTS=quick runs only those that depend most on the interpreter. TESTS may also name files.
test-python:
	@$(PYTHON) --version
	$(MAKE) test-compiled VENV=build/venv-$$($(PYTHON) -c 'import sys; print(sys.implementation.cache_tag)')

test-compiled: compile
	$(PYTEST) -m "not long and not plain" $(if $(filter quick,$(TESTS)),$(QUICK_TESTS),$(TESTS))

# Installing does this too. After an edit of a compiled module, the plain source runs until then.
compile: $(VENV)/.test
	$(BIN)/python hatch_build.py
	@$(BIN)/python -c 'import sys, rti_protocol.compiled as step; sys.exit(step.why_plain())'

# Also part of `make test`. Both skip it, with the reason, where network namespaces cannot be made.
test-hosts: $(VENV)/.test
	$(BIN)/pytest -q -n 2 tests/hosts

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m tests.examples.type_check
	$(BIN)/lint-imports

# Parts and options go in BENCH: make bench BENCH="lockstep3 --systems inline,helics"
bench: $(VENV)/.bench $(VENV)/.helics
	$(BIN)/python -m benchmarks $(BENCH)

bench-models: $(VENV)/.bench
	$(BIN)/python -m benchmarks.kernel
	$(BIN)/python -m benchmarks.cut
	$(BIN)/python -m benchmarks.fom_load
	$(BIN)/python -m benchmarks.devs

soak: $(VENV)/.bench
	$(BIN)/python -m benchmarks.soak

# An input that fails is left in build/fuzz. Make it a test in tests/fuzz/test_targets.py.
fuzz: $(VENV)/.test $(VENV)/.fuzz
	@for target in decoder handlers; do \
		mkdir -p build/fuzz/$$target && \
		$(PLAIN) $(BIN)/python -m tests.fuzz $$target build/fuzz/$$target -artifact_prefix=build/fuzz/ \
			-max_total_time=$(FUZZ_SECONDS) -max_len=512 -len_control=0 -timeout=10 || exit 1; \
	done

# Writes docs/reference/api.md, and adds what has become public to tests/promises/interface.txt.
api: $(VENV)/.test
	$(PLAIN) $(BIN)/python -m tests.promises

clean:
	rm -rf $(VENV) rti_protocol/_compiled results build dist .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tickgate needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# HELICS has no wheel for some platforms, and the benchmark runs without it.
$(VENV)/.helics: $(VENV)/.bench
	@$(INSTALL) --editable '.[helics]' && touch $@ || echo "HELICS could not be installed."

$(VENV)/.plot $(VENV)/.test $(VENV)/.fuzz $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	@echo "Installing Tickgate into $(VENV). Compiling its step takes a minute ..."
	@$(INSTALL) --editable '.[$*]'
	@$(BIN)/python -m compileall -q rti_protocol rtig rtia federate_sdk pytest_tickgate tickgate_fedpro
	@$(BIN)/federate --version
	@touch $@
