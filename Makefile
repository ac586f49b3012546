PYTHON ?= python3
# The demo has an environment of its own, to show that it needs nothing but the plain package.
DEMO_ENV ?= .venv-demo
ENV ?= .venv
OLDEST_ENV ?= .venv-oldest
BIN := $(ENV)/bin

.PHONY: demo test test-oldest lint bench constants

demo:
	test -x $(DEMO_ENV)/bin/pip || $(PYTHON) -m venv $(DEMO_ENV)
	$(DEMO_ENV)/bin/pip install --quiet --disable-pip-version-check .
	$(DEMO_ENV)/bin/edgeseg stream --demo $(ARGS)

test: $(ENV)/.has-test
	$(BIN)/pytest --numprocesses auto --dist loadfile $(ARGS)

# Those of the runtime's tests that need no extra. wfdb and SciPy only write and read their inputs.
OLDEST_TESTS := tests/pipeline/test_stream.py tests/pipeline/test_faults.py tests/pipeline/test_front_ends.py \
	tests/files/test_analyze.py tests/files/test_edf.py tests/files/test_wfdb.py \
	tests/files/test_text_rows.py tests/files/test_outputs.py tests/boards/test_stream_command.py

test-oldest:
	test -x $(OLDEST_ENV)/bin/pip || $(PYTHON) -m venv $(OLDEST_ENV)
	$(PYTHON) tests/oldest_requirements.py > $(OLDEST_ENV)/oldest.txt
	$(OLDEST_ENV)/bin/pip install --quiet --disable-pip-version-check --requirement $(OLDEST_ENV)/oldest.txt \
		. hypothesis pytest pytest-xdist scipy wfdb
	$(OLDEST_ENV)/bin/pytest --numprocesses auto --dist loadfile -k "not dask and not scheduler" $(OLDEST_TESTS) $(ARGS)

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
