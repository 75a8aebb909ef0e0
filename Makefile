# Each target sets up its own environment in $(VENV). Only Python 3.11 or later is needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# Compiling every dependency takes longer than installing it, and little of that code is ever imported.
# What is imported must then be cached, or each new process compiles Dagster and GX again.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint test-all soak bench docs pins

demo: $(VENV)/product.installed
	@$(BIN)/bidscreen demo

# In the files' own order: xdist's would leave the few slowest tests to run last, on one core.
test: $(VENV)/tools.installed
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(PYTEST_FLAGS)

# Also the slow tests, the wheel and scale-out. Chromium, Redis and PostgreSQL must be installed.
test-all:
	$(MAKE) test PYTEST_FLAGS="-m 'not soak'"

lint: $(VENV)/tools.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy hatch_build.py
	$(BIN)/lint-imports

soak: $(VENV)/tools.installed
	BIDSCREEN_KILL_ROUNDS=200 $(BIN)/pytest --quiet --numprocesses auto -m "" tests/warehouse -k test_a_kill
	BIDSCREEN_SOAK_DAYS=1000 $(BIN)/pytest --quiet --numprocesses 2 -rP -m "" tests/market_day/test_simulation.py

bench: $(VENV)/tools.installed
	$(BIN)/python -m benchmarks

docs: $(VENV)/product.installed
	$(BIN)/python -m reports.reference docs

# Needs uv. The extras are resolved too, since dagster-celery can trail Dagster by a release.
pins:
	head -n 1 constraints.txt > constraints.new
	uv pip compile pyproject.toml --quiet --universal --all-extras --python-version 3.11 --no-header --no-annotate >> constraints.new
	mv constraints.new constraints.txt

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bidscreen needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/product.installed: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	@echo "Installing bidscreen into $(VENV); the first time takes a few minutes."
	@$(INSTALL) --editable .
	@touch $@

$(VENV)/tools.installed: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	@echo "Installing bidscreen and its tools into $(VENV); the first time takes a few minutes."
	@$(INSTALL) --editable '.[dev,scale-out]'
	@touch $@ $(VENV)/product.installed
