# PyBullet has ready wheels only for Linux with Python up to 3.11, so that Python is preferred where it is installed.
PYTHON ?= $(shell python3.11 -c 'import ensurepip' 2> /dev/null && echo python3.11 || echo python3)
BIN := .venv/bin

.PHONY: run test bench

run: .venv/installed
	$(BIN)/swarmtwin run scenarios/formation11.yaml

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/pytest -n auto --dist worksteal

bench: .venv/installed
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -m venv .venv
	@$(BIN)/python -c 'import sys; sys.exit(sys.platform != "linux" or sys.version_info >= (3, 12))' || echo \
		"PyBullet has no ready wheel for this Python, so pip compiles it once. That takes about six minutes."

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
