PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PREPARED := .venv/.prepared
DEV_INSTALLED := .venv/.dev-installed
# Compiling every module ahead would take most of the install; Python compiles those that are used.
INSTALL := $(BIN)/pip install --quiet --no-compile --constraint requirements.lock --editable

export MLFLOW_DISABLE_TELEMETRY := true

.PHONY: install install-dev demo test test-slow lint bench bench-all lock

install: $(PREPARED)

install-dev: $(DEV_INSTALLED)

$(INSTALLED): pyproject.toml setup.py requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "chargeplan needs Python 3.11 or later: name one, as in make PYTHON=python3.12.")'
	$(PYTHON) -m venv .venv
	$(INSTALL) '.[local,gurobi]'
	@touch $@

$(DEV_INSTALLED): $(INSTALLED)
	$(INSTALL) '.[local,gurobi,dev]'
	@touch $@

$(PREPARED): $(INSTALLED)
	@$(BIN)/chargeplan prepare
	@touch $@

demo: $(PREPARED)
	@$(BIN)/chargeplan demo

test: $(DEV_INSTALLED)
	$(BIN)/pytest

test-slow: $(DEV_INSTALLED)
	$(BIN)/pytest -m slow

lint: $(DEV_INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(DEV_INSTALLED) $(PREPARED)
	$(BIN)/python -m benchmarks.dwells

bench-all: bench
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.startup
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.distance
	$(BIN)/python -m benchmarks.planning
	$(BIN)/python -m benchmarks.fleet

# Pins what is installed. To upgrade a package, install it in .venv first.
lock:
	$(BIN)/pip freeze --exclude-editable > requirements.lock
