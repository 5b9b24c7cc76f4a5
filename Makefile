PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo study test lint bench clean

demo: $(VENV)/.plot
	$(BIN)/federate run examples/f14/federation.toml --out results/distributed
	$(BIN)/federate run examples/f14/federation.toml --out results/centralized --centralized
	$(BIN)/python examples/f14/plot.py results/distributed results/centralized results/f14.png

study: $(VENV)/.plot
	$(BIN)/python examples/f14/study.py results/study.png

test: lint
	$(BIN)/pytest -q -n 2 --dist loadgroup

# The examples are separate programs whose modules share names, so each is checked by itself.
lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@for example in examples/*/; do $(BIN)/mypy $$example || exit 1; done
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks
	$(BIN)/python -m benchmarks.kernel
	$(BIN)/python -m benchmarks.cut
	$(BIN)/python -m benchmarks.fom_load

clean:
	rm -rf $(VENV) results dist .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tickgate needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plot $(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	@echo "Installing Tickgate into $(VENV) ..."
	@$(INSTALL) --editable '.[$*]'
	@$(BIN)/python -m compileall -q rti_protocol rtig rtia federate_sdk
	@touch $@
