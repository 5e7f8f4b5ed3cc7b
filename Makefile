PYTHON ?= python3
RUN := .venv-run/bin
DEV := .venv/bin
LOWEST := .venv-lowest/bin

.PHONY: run test test-long test-lowest test-latex lint

run: .venv-run/installed
	$(RUN)/colgen solve instances/field-200.json

# 50,000 drawn networks against enumeration; `make test` runs a few hundred. Then the other tests, with twice their draws.
test-long: .venv/installed
	COLGEN_DRAWS=50000 $(DEV)/python -m pytest -q -n 2 tests/properties
	COLGEN_DRAWS=180 $(DEV)/python -m pytest -q -n 2 --ignore tests/properties

test: .venv/installed
	$(DEV)/python -m pytest -q -n 2

test-lowest: .venv-lowest/installed
	$(LOWEST)/python -m pytest -q -n 2

test-latex: .venv/installed
	$(DEV)/python -m pytest -q tests/analysis/in_latex.py

lint: .venv/installed
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports --no-cache

.venv-run/installed: pyproject.toml
	$(PYTHON) -m venv .venv-run
	$(RUN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(DEV)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# The floors have wheels for the oldest Python that colgen supports, so PYTHON should name that one.
.venv-lowest/installed: pyproject.toml .ci/lowest_versions.py
	$(PYTHON) -m venv .venv-lowest
	$(LOWEST)/python .ci/lowest_versions.py > .venv-lowest/constraints.txt
	$(LOWEST)/python -m pip install --quiet --only-binary :all: --constraint .venv-lowest/constraints.txt --editable ".[dev]"
	touch $@
