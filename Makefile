PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test quick lint hooks bench-install

demo: .venv/.product
	$(BIN)/tourq generate uniform -n 300 --seed 1 -o .venv/demo.atsp
	$(BIN)/tourq solve .venv/demo.atsp --time-limit 20

test: .venv/.dev
	$(BIN)/tourq compile
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

quick: .venv/.dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 -m 'not slow'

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
