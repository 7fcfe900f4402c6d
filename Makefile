PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable
# The slow tests stand together, so a process that runs out of tests takes some of another's.
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# The tests start hundreds of processes, and without bytecode each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo cluster kernels test quick lowest lint docs hooks bench-install

demo: .venv/.product
	@PATH="$(CURDIR)/$(BIN):$$PATH" sh examples/demo.sh

cluster: .venv/.product
	exec $(BIN)/python deploy/local.py --port $(PORT)

kernels: .venv/.dev
	$(BIN)/tourq compile

test: kernels
	$(BIN)/python $(PYTEST)

quick: .venv/.dev
	$(BIN)/python $(PYTEST) -m 'not slow'

# The quick tests, on the lowest versions that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) .ci/lowest-versions > .venv/lowest/constraints.txt
	.venv/lowest/bin/python -m pip install --quiet --constraint .venv/lowest/constraints.txt \
		--editable '.[test]'
	TOURQ_CACHE_DIR=.venv/lowest/cache .venv/lowest/bin/tourq compile
	TOURQ_CACHE_DIR=$(CURDIR)/.venv/lowest/cache .venv/lowest/bin/python $(PYTEST) -m 'not slow'

docs: .venv/.dev
	$(BIN)/python docs/reference/generate.py

hooks: .venv/.dev
	$(BIN)/pre-commit install

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench-install: .venv/.bench

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[all]'
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
