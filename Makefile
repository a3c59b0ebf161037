PYTHON ?= python3
# The version that the tests and the benchmark figures are checked with.
TORCH ?= torch==2.13.0
BIN := .venv/bin
# Compiling every installed module takes a minute. Those that are used are compiled and kept when first imported.
INSTALL := $(BIN)/pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs test test-long test-lowest browser bench bench-quick

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: setup.cfg | $(BIN)/python
	$(INSTALL) "$(TORCH)"
	$(INSTALL) --editable .
	touch $@

.venv/docs .venv/bench: .venv/%: .venv/base
	$(INSTALL) --editable ".[$*]"
	touch $@

.venv/test: .venv/base
	$(INSTALL) --editable ".[test,docs]"
	touch $@ .venv/docs

demo: .venv/base
	$(BIN)/python examples/quick_start.py
	test -e demo/fleet.xlsx || $(BIN)/pyomo-fleet init demo/fleet.xlsx
	$(BIN)/pyomo-fleet solve demo/fleet.xlsx --out demo --time-limit 10

# The manual as a site, in build/site. A broken link or a docstring that does not fit its signature fails it.
docs: .venv/docs
	$(BIN)/mkdocs build --strict

# The report is tested in Chromium. Where it cannot be installed like this, those tests say so.
browser:
	@if ! (command -v chromium || command -v chromium-browser || command -v google-chrome) >/dev/null \
		&& [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium >/dev/null; \
	fi

test:
	$(MAKE) --no-print-directory --jobs 2 .venv/test browser
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(MAKE) --no-print-directory --jobs 2 kernels types docs
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2

# The slow tests, and the search for false claims on far more programs and fleets than `test` has time for.
test-long: .venv/test kernels
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 -m long
	OMP_NUM_THREADS=1 PYOMO_FLEET_CASES=20000 $(BIN)/pytest -n 2 --timeout 0 tests/solvers/test_planted.py
	OMP_NUM_THREADS=1 PYOMO_FLEET_CASES=1000 $(BIN)/pytest -n 2 --timeout 0 tests/solvers/test_rescaled.py
	OMP_NUM_THREADS=1 PYOMO_FLEET_CASES=2000 $(BIN)/pytest -n 2 --timeout 0 tests/models
	OMP_NUM_THREADS=1 PYOMO_FLEET_CASES=400 $(BIN)/pytest -n 2 --timeout 0 tests/planning/test_budgets.py

# The lowest versions that setup.cfg declares. For torch's, add TORCH=torch==2.6.0, a far larger download.
LOWEST := $(shell sed -n '/^install_requires/,/^$$/s/^ *\([A-Za-z0-9_-]*\)>=\([0-9.]*\).*/\1==\2/p' setup.cfg | grep -v ^torch)
test-lowest: browser
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install --quiet "$(TORCH)"
	.venv-lowest/bin/pip install --quiet $(LOWEST) --editable ".[test]"
	OMP_NUM_THREADS=1 NUMBA_CACHE_DIR=.venv-lowest/kernels .venv-lowest/bin/pytest -n 2

.PHONY: types kernels
types:
	$(BIN)/mypy

# Compiled once here, and not by each test process.
kernels:
	$(BIN)/python -c "from pyomo_fleet.solvers import jit, pipeline; jit.load_kernels()"

# DATA is a folder with the public instances: see docs/benchmarks.md.
bench: .venv/bench
	$(BIN)/python -m benchmarks $(if $(DATA),--data $(DATA))

bench-quick: .venv/bench
	$(BIN)/python -m benchmarks quick
