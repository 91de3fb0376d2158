PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
SOURCES := $(wildcard platform tests benchmarks jobs)

.PHONY: demo test test-quick test-lowest lint kernels install constraints

demo: install
	$(BIN)/plumetrace demo

# The kernels compile once, beside the linters, or each process of the tests would compile them.
test: install
	$(MAKE) -j2 lint kernels
	tests/run "tests/cluster tests/serving" $(BIN)/pytest

# Those that start no Ray and build nothing.
test-quick: install
	tests/run "tests/readings tests/contam" $(BIN)/pytest --quick

# The tests, with each dependency at the lowest version that pyproject.toml allows. TESTS narrows them.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest $(TESTS)

lint: install
	$(BIN)/ruff check $(SOURCES)
	$(BIN)/ruff format --check $(SOURCES)
	$(BIN)/mypy
	$(BIN)/lint-imports

# Bytecode too, since with PYTHONDONTWRITEBYTECODE each of Ray's processes would compile the package again.
kernels: install
	$(BIN)/python -m compileall -q platform
	$(BIN)/python -m plumetrace.inference.warming

install: .venv/installed

# pip compiles bytecode as it installs, which halves the start-up of Ray and TensorFlow.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) tests/floors.py > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/floors.txt --editable ".[dev]"
	touch $@

# Pins what is installed now. Run it after changing the dependencies.
constraints:
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt
