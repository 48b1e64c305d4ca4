PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: book test test-oldest test-newest lab benchmark clean

book: .venv/book.stamp
	$(BIN)/survbook build

test: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/survbook build
	$(BIN)/pytest
	PYTHON=$(PYTHON) bash tests/installed.sh wheel

# The same book and tests, on the lower bounds of pyproject.toml or on the newest releases.
test-oldest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
test-oldest test-newest:
	$(PYTHON) -m venv --clear .venv-$@
	.venv-$@/bin/python -m pip install --quiet uv
	.venv-$@/bin/uv pip install --quiet --python .venv-$@ --resolution $(RESOLUTION) --editable ".[test,dask]"
	.venv-$@/bin/survbook build
	.venv-$@/bin/pytest

lab: .venv/lab.stamp
	$(BIN)/jupyter lab chapters

benchmark: .venv-benchmark/stamp
	.venv-benchmark/bin/python benchmarks/run.py

clean:
	rm -rf _build

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/book.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/test.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[test,dask]"
	touch $@ .venv/book.stamp

.venv/lab.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[lab]"
	touch $@ .venv/book.stamp

.venv-benchmark/stamp: benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-benchmark
	.venv-benchmark/bin/python -m pip install --quiet --requirement $<
	.venv-benchmark/bin/python -m pip install --quiet --no-deps --editable .
	touch $@
