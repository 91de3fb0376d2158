PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(wildcard platform tests benchmarks jobs)

.PHONY: demo test lint install constraints

demo: install
	$(BIN)/plumetrace demo

test: lint
	$(BIN)/pytest

lint: install
	$(BIN)/ruff check $(SOURCES)
	$(BIN)/ruff format --check $(SOURCES)
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

# pip compiles bytecode as it installs, which halves the start-up of Ray and TensorFlow.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

# Pins what is installed now. Run it after changing the dependencies.
constraints:
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt
