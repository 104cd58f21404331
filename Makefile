PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# FEniCSx needs Python 3.12 or newer, and so has an environment of its own.
FENICSX = $(VENV)/fenicsx
NEWER = python3.12 python3.13 python3.14
FENICSX_PYTHON ?= $(shell for python in $(PYTHON) $(NEWER) $$(for name in $(NEWER); do pyenv whence --path $$name; done 2>/dev/null); do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && echo $$python && break; done)

# The tests start many processes, each of which would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: docs demo test test-fenicsx test-calculix test-opengeosys lint bench bench-fenicsx networks paper-networks

demo: $(VENV)/.base
	$(BIN)/umat-nn compare lattice --out results

test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal \
		--ignore tests/fenicsx --ignore tests/export/test_calculix.py --ignore tests/export/test_opengeosys.py

test-fenicsx: $(FENICSX)/.installed
	OPENBLAS_NUM_THREADS=1 $(FENICSX)/bin/python -m pytest tests/fenicsx

# docs/abaqus.md says where the source comes from.
test-calculix: $(VENV)/.dev
	$(if $(CALCULIX_SOURCE),,$(error Set CALCULIX_SOURCE to a CalculiX source tree))
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -s tests/export/test_calculix.py

test-opengeosys: $(VENV)/.dev
	$(BIN)/pip install --quiet --no-compile "ogs>=6.5.9,<6.6"
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest tests/export/test_opengeosys.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The site, in build/site. The gallery's example for FEniCSx has a picture once test-fenicsx has installed that.
docs: export OPENBLAS_NUM_THREADS = 1
docs: export UMAT_NN_CACHE ?= $(CURDIR)/.cache
docs: $(VENV)/.docs
	$(BIN)/python docs/site/pictures.py
	if [ -e $(FENICSX)/.installed ]; then $(FENICSX)/bin/python docs/site/pictures.py; fi
	$(BIN)/python docs/site/build.py
	@echo Open build/site/index.html

bench: $(VENV)/.base
	$(BIN)/pip install --quiet --editable ".[felupe]" numba openseespy
	-$(BIN)/pip install --quiet neml
	-$(BIN)/pip install --quiet jaxmat
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks

bench-fenicsx: $(FENICSX)/.installed
	OPENBLAS_NUM_THREADS=1 $(FENICSX)/bin/python -m benchmarks.fenicsx

# Trains each of these networks again, from the material file beside it.
NETWORKS = $(wildcard $(addsuffix /*.safetensors,umat_nn/networks/shipped examples))
networks: $(VENV)/.dev
	for file in $(NETWORKS:.safetensors=.toml); do OPENBLAS_NUM_THREADS=1 $(BIN)/umat-nn train $$file || exit; done
	cp examples/barlat.safetensors fe_examples/sheet.safetensors

paper-networks: $(VENV)/.dev
	for file in training/studies/shipped/*.toml; do OPENBLAS_NUM_THREADS=1 $(BIN)/umat-nn train $$file || exit; done

$(VENV)/.base: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.base
	$(BIN)/pip install --quiet --no-compile --editable ".[dev,train,felupe]"
	touch $@

$(VENV)/.docs: $(VENV)/.base
	$(BIN)/pip install --quiet --no-compile --editable ".[docs,felupe]"
	touch $@

$(FENICSX)/.installed: setup.cfg
	$(or $(FENICSX_PYTHON),$(error FEniCSx needs Python 3.12 or newer: set FENICSX_PYTHON to one)) -m venv $(FENICSX)
	$(FENICSX)/bin/pip install --quiet --editable ".[fenicsx,felupe]" hypothesis pytest
	touch $@
