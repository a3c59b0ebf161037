PYTHON ?= python3
# The version that the tests and the benchmark figures are checked with.
TORCH ?= torch==2.13.0
BIN := .venv/bin

.PHONY: demo test bench bench-quick

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet "$(TORCH)"
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/test .venv/bench: .venv/%: .venv/base
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

demo: .venv/base
	$(BIN)/python examples/quick_start.py

test: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 2
