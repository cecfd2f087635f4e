PYTHON ?= python3
BIN := .venv/bin
BENCH := .venv-bench/bin

.PHONY: demo test bench calibrate

demo: .venv/installed
	$(BIN)/ftcsim demo

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup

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

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

.venv-bench/installed: pyproject.toml | $(BENCH)/python
	$(BENCH)/pip install --quiet --editable ".[bench]"
	touch $@

.PRECIOUS: %/bin/python
