PYTHON ?= python3
BIN := .venv/bin
BENCH := .venv-bench/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup --ignore tests/system/test_install.py

.PHONY: demo live test test-all test-install test-checked kernels loop-kernels lifetime-kernels lint bench calibrate

demo: .venv/installed
	$(BIN)/ftcsim demo

# make live, or make live SCENARIO=tmr_masking
live: .venv/installed-live
	@$(BIN)/ftcsim live $(SCENARIO)

# The kernels compile while the linters run, and once for all the test processes.
test: .venv/installed-dev
	$(MAKE) -j 2 lint kernels
	$(PYTEST) -m "not slow"

test-all: .venv/installed-dev
	$(MAKE) -j 2 lint kernels
	$(PYTEST)

# The loop's tests again, with every index checked. That mode has kernels of its own to compile.
test-checked: export NUMBA_BOUNDSCHECK = 1
test-checked: .venv/installed-dev
	$(MAKE) loop-kernels
	$(PYTEST) -m "not slow" tests/loop tests/studies/test_campaign.py tests/studies/test_mission.py

# An installed copy compiles everything afresh, which takes a minute, so this stands apart.
test-install: .venv/installed-dev
	$(BIN)/pytest -q tests/system/test_install.py

kernels: loop-kernels lifetime-kernels

lifetime-kernels: .venv/installed-dev
	$(BIN)/ftcsim estimate tmr --trials 10 > /dev/null

loop-kernels: .venv/installed-dev
	$(BIN)/ftcsim mission dual_study --trials 10 --coverage-trials 10 --no-chain > /dev/null

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The peers bring many packages of their own, so they get their own environment.
bench: .venv-bench/installed
	$(BENCH)/python benchmarks/compare.py $(JOBS)

calibrate: .venv/installed
	$(BIN)/python benchmarks/calibration.py

%/bin/python:
	$(PYTHON) -m venv $*

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-live: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[live]"
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

.venv-bench/installed: pyproject.toml | $(BENCH)/python
	$(BENCH)/pip install --quiet --editable ".[bench]"
	touch $@

.PRECIOUS: %/bin/python
