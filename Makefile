PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo meep test lint docs benchmark check-install

demo: $(VENV)/.installed
	$(BIN)/symcontrast predict hard-spheres --phi 0.25 --eps2 4 --k1 0:1:11 --format table --plot demo.png

meep: $(VENV)/.installed-test
	$(BIN)/python tests/fullwave/install_meep.py

test: meep
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.installed-docs
	rm -rf build/site build/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site --doctree-dir build/doctrees . build/site
	@echo "The site is build/site/index.html"

benchmark: $(VENV)/.installed-benchmark
	for script in tests/benchmarks/bench_*.py; do echo "== $$script"; $(BIN)/python $$script || exit 1; done

check-install:
	PYTHON=$(PYTHON) bash tests/check_install.sh

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.installed
