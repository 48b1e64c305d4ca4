PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: book test lab benchmark clean

book: .venv/book.stamp
	$(BIN)/survbook build

test: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/survbook build
	$(BIN)/pytest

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
