PYTHON ?= python3
# The demo has an environment of its own, to show that it needs nothing but the plain package.
DEMO_ENV ?= .venv-demo
ENV ?= .venv
BIN := $(ENV)/bin

.PHONY: demo test lint bench constants

demo:
	test -x $(DEMO_ENV)/bin/pip || $(PYTHON) -m venv $(DEMO_ENV)
	$(DEMO_ENV)/bin/pip install --quiet --disable-pip-version-check .
	$(DEMO_ENV)/bin/edgeseg stream --demo $(ARGS)

test: $(ENV)/.has-test
	$(BIN)/pytest --numprocesses auto --dist loadfile $(ARGS)

lint: $(ENV)/.has-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

bench: $(ENV)/.has-test $(ENV)/.has-bench
	$(BIN)/pytest benchmarks -s $(ARGS)

# Writes the Python pipeline's numbers into the C core.
constants: | $(ENV)/.has-test
	$(BIN)/python runtime/write_constants.py

# torch goes first and at this version; otherwise pip may take a build for CUDA, of several GB.
$(ENV)/.has-%: pyproject.toml $(wildcard runtime/binding/*.* runtime/core/*.[ch] runtime/core/kernels/*)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(ENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile torch==2.13.0
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable ".[$*]"
	touch $@
