.DEFAULT_GOAL := help
PYTHON ?= python3
VENV ?= .venv
OUT ?= results
BIN := $(VENV)/bin
READY := $(VENV)/.ready
RUN = $(BIN)/pooled run --out $(OUT) $(if $(TRIALS),--trials $(TRIALS)) $(if $(JOBS),--jobs $(JOBS))
SPECS := $(basename $(notdir $(wildcard configs/*.yaml)))

FIGURES := $(addprefix fig,1 2 3 4 5 6 7 8 9 10 11)

.PHONY: help setup figures compare bench test lint $(SPECS)

help:
	@echo "make figures    all eleven figures of the paper"
	@echo "make compare    hold them against the published values"
	@echo "make NAME       one experiment: $(FIGURES) $(filter-out $(FIGURES),$(SPECS))"
	@echo "make bench      the benchmarks, or some, as in PARTS='amp startup'"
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

figures: $(READY)
	$(RUN) $(FIGURES:%=configs/%.yaml)

compare: $(READY)
	$(BIN)/pooled compare $(FIGURES:%=$(OUT)/%)

bench: $(READY)
	$(BIN)/python -m benchmarks $(PARTS)

test: $(READY)
	$(BIN)/pytest -q -n 2

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
