PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PARALLEL ?= --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: run example view test test-lowest lint benchmark

run: $(VENV)/.core
	$(BIN)/python run.py

example: $(VENV)/.core
	$(BIN)/scn-agents example results/example --force

view: $(VENV)/.viz
	$(BIN)/scn-agents view

test: $(VENV)/.dev
	$(BIN)/python -m pytest $(PARALLEL)

# The oldest releases that setup.cfg allows, which only uv can resolve.
test-lowest: $(VENV)/.dev
	$(BIN)/python -m pip install uv
	$(BIN)/uv venv --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --python .venv-lowest --resolution lowest-direct -e ".[viz,cluster,gym,learn,dev]"
	.venv-lowest/bin/python -m pytest $(PARALLEL)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

benchmark: $(VENV)/.dev .venv-peers/.peers
	$(BIN)/python benchmarks/speed.py --peers .venv-peers/bin/python
	$(BIN)/python benchmarks/least_cost.py --peers .venv-peers/bin/python
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/robustness.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -e .
	touch $@

$(VENV)/.viz: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -e ".[viz]"
	touch $@ $(VENV)/.core

$(VENV)/.dev: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -e ".[viz,cluster,gym,learn,dev]"
	touch $@ $(VENV)/.viz $(VENV)/.core

.venv-peers/.peers: benchmarks/support/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install -r benchmarks/support/peers.txt
	touch $@
