PYTHON ?= python3
RUN := .venv-run/bin
DEV := .venv/bin

.PHONY: run test lint

run: .venv-run/installed
	$(RUN)/colgen solve instances/field-200.json

test: .venv/installed
	$(DEV)/python -m pytest -q -n 2

lint: .venv/installed
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy

.venv-run/installed: pyproject.toml
	$(PYTHON) -m venv .venv-run
	$(RUN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(DEV)/python -m pip install --quiet --editable ".[dev]"
	touch $@
