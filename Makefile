# Each target sets up what it needs in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
TESTS := --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: report test lowest lint examples bench

report: .venv/installed
	$(BIN)/bayesres reserve commercial-auto --seed 1 --out report.html

test: .venv/installed-dev
	$(BIN)/pytest $(TESTS)

LOWEST := .venv-lowest
INSTALL := $(LOWEST)/bin/uv pip install --quiet --python $(LOWEST)

# The tests on the oldest libraries that pyproject.toml admits, in an environment of their own.
# chainladder needs newer ones, so the comparisons with it skip. ONLY names some of the tests.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(INSTALL) --resolution lowest-direct --editable ".[cluster]"
	$(LOWEST)/bin/python -m pip freeze --exclude-editable >$(LOWEST)/versions.txt
	echo chainladder | $(INSTALL) --excludes - --constraints $(LOWEST)/versions.txt --editable ".[test]"
	$(LOWEST)/bin/pytest $(TESTS) $(ONLY)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The code in the README, the docs and the notebooks.
examples: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest --numprocesses 2 --nbmake .ci/test_docs.py notebooks

SPEED := classical_speed command_speed sampler_speed sampler_scaling dynamic_speed \
	portfolio_scaling reading study_speed

# Every benchmark runs, and the target fails if any of them missed.
bench: .venv/installed-dev
	@missed=""; for name in $(SPEED); do \
		echo "== $$name"; $(BIN)/python -m benchmarks.$$name || missed="$$missed $$name"; \
	done; test -z "$$missed" || { echo "Missed a target:$$missed"; exit 1; }

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
