PYTHON ?= python3
BIN := .venv/bin
# uv takes seconds where pip takes a minute, but it does not read pip's settings, such as a mirror.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint constraints.txt --editable $(1) \
	|| $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable $(1)
EXTRAS := test,dask
# uv compiles nothing as it installs. Without a cache, every kernel would compile SciPy afresh.
unexport PYTHONDONTWRITEBYTECODE
PYTEST := pytest --numprocesses auto --dist worksteal
# For jobs that run beside the build. They give way to it, and fill the core that Sphinx leaves idle.
BESIDE := nice -n 5

.PHONY: book test quick lint built-and-tested installed test-released test-oldest test-newest lab benchmark clean

book: .venv/book.stamp
	$(BIN)/survbook build

test: .venv/test.stamp
	$(MAKE) --no-print-directory --jobs 2 built-and-tested lint installed

quick: lint
	$(BIN)/$(PYTEST) -m "not book"

lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BESIDE) $(BIN)/mypy

built-and-tested: .venv/test.stamp
	$(BIN)/survbook build
	$(BIN)/$(PYTEST) --durations 15

installed: .venv/test.stamp
	PYTHON=$(PYTHON) $(BESIDE) bash tests/installed.sh wheel

# The books of earlier releases, built with today's library. It needs their commits.
test-released: .venv/book.stamp
	set -e; for commit in e1d921f 48b614d; do \
	  rm -rf _build/$$commit; mkdir -p _build/$$commit; \
	  git archive $$commit _config.yml _toc.yml _static index.ipynb chapters docs | tar -x -C _build/$$commit; \
	  (cd _build/$$commit && ../../$(BIN)/survbook build); \
	done

# The same book and tests, on the lower bounds of pyproject.toml or on the newest releases.
test-oldest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
test-oldest test-newest:
	$(PYTHON) -m venv --clear .venv-$@
	.venv-$@/bin/python -m pip install --quiet uv
	.venv-$@/bin/uv pip install --quiet --python .venv-$@ --resolution $(RESOLUTION) --editable ".[$(EXTRAS)]"
	.venv-$@/bin/survbook build
	.venv-$@/bin/$(PYTEST)

lab: .venv/lab.stamp
	$(BIN)/jupyter lab chapters

benchmark: .venv-benchmark/stamp
	.venv-benchmark/bin/python benchmarks/run.py

clean:
	rm -rf _build

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/book.stamp: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.)
	touch $@

.venv/test.stamp: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,".[$(EXTRAS)]")
	touch $@ .venv/book.stamp

.venv/lab.stamp: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,".[lab]")
	touch $@ .venv/book.stamp

.venv-benchmark/stamp: benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-benchmark
	.venv-benchmark/bin/python -m pip install --quiet --requirement $<
	.venv-benchmark/bin/python -m pip install --quiet --no-deps --editable .
	touch $@
