.DEFAULT_GOAL := help
PYTHON ?= python3
VENV ?= .venv
OUT ?= results
BIN := $(VENV)/bin
READY := $(VENV)/.ready
RUN = $(BIN)/pooled run --out $(OUT) $(if $(TRIALS),--trials $(TRIALS)) $(if $(JOBS),--jobs $(JOBS))
SPECS := $(basename $(notdir $(wildcard configs/*.yaml)))

.PHONY: help setup test lint $(SPECS)

help:
	@echo "make fig2       the paper's Figure 2"
	@echo "make test       the tests"
	@echo "make lint       ruff, mypy and import-linter"
	@echo "Options: TRIALS=10 for a quick look, OUT=folder, JOBS=n"

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	touch $@

setup: $(READY)

$(SPECS): $(READY)
	$(RUN) configs/$@.yaml

test: $(READY)
	$(BIN)/pytest -q -n 2

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
