PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
SOURCES := pyproject.toml setup.py $(shell find src -type f \( -name '*.py*' -o -name '*.pxd' -o -name '*.h' \) ! -name '*.pyc')

.PHONY: test lint site test-clang test-checked test-oldest benchmarks validation

# The package is installed as users get it: a wheel, built from the sdist.
$(VENV)/installed: $(SOURCES)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q build
	rm -rf $(VENV)/dist
	$(BIN)/python -m build --outdir $(VENV)/dist . > $(VENV)/build.log 2>&1 || { tail -40 $(VENV)/build.log; exit 1; }
	$(BIN)/pip uninstall -q -y gwaspower 2> /dev/null
	$(BIN)/pip install -q $(PIP_OPTIONS) "$$(ls $(VENV)/dist/*.whl)[dev]"
	touch $@

test: $(VENV)/installed
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal $(PYTEST_OPTIONS)

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

site: $(VENV)/installed
	$(BIN)/mkdocs build

# The same sdist built with Clang, the compiler on macOS, which inlines and vectorises differently from GCC.
test-clang: $(VENV)/installed
	rm -rf $(VENV)/clang
	CC=clang $(BIN)/pip install -q --no-deps --no-build-isolation --no-cache-dir --target $(VENV)/clang $(VENV)/dist/*.tar.gz
	PYTHONPATH=$(abspath $(VENV))/clang $(BIN)/pytest -q tests/kernels tests/numerics $(PYTEST_OPTIONS)

# Cython's and Numba's bounds checks, and the address sanitiser for raw pointers. Needs GCC on Linux.
test-checked:
	GWASPOWER_CHECKED=1 $(MAKE) VENV=$(VENV)-checked $(VENV)-checked/installed
	GWASPOWER_CHECKED=1 NUMBA_BOUNDSCHECK=1 ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	$(BIN:/bin=-checked/bin)/pytest -q -n auto --maxprocesses 4 --dist worksteal $(PYTEST_OPTIONS)

# Every dependency at the lower bound that pyproject.toml gives it.
test-oldest:
	mkdir -p $(VENV)-oldest
	sed -n 's/.*"\([a-z]*\)\(\[distributed\]\)\{0,1\}>=\([0-9.]*\)\(;.*\)\{0,1\}"[],]$$/\1==\3/p' pyproject.toml | grep -v setuptools > $(VENV)-oldest/bounds.txt
	$(MAKE) VENV=$(VENV)-oldest PIP_OPTIONS="-c $(VENV)-oldest/bounds.txt" test

benchmarks: $(VENV)/installed
	$(BIN)/pip install -q qtl-power
	$(BIN)/asv machine --yes > /dev/null
	$(BIN)/asv run --python=same --show-stderr
	$(BIN)/python -m benchmarks.draw_sample_size

validation: $(VENV)/installed
	$(BIN)/python validation/power.py
	$(BIN)/python validation/fast_sum.py
	$(BIN)/python validation/meta_analysis.py
	$(BIN)/python validation/methods.py
	$(BIN)/python validation/mpmle.py
	$(BIN)/python validation/verdict.py
	$(BIN)/pip install -q msprime
	$(BIN)/python validation/imputation.py
	$(BIN)/python validation/replication.py
