PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin

.PHONY: demo test stress lint docs bench bench-sweep paper

demo: .venv/.installed
	$(BIN)/edgero run sweeps/quickstart.yaml --out results/quickstart
	$(BIN)/edgero report results/quickstart

test: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

stress: .venv/.installed-dev
	$(BIN)/python -m tests.stress

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-docs
	$(BIN)/python docs/_site/pages.py
	$(BIN)/python -m zensical build --clean --strict

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks.solver_speed
	$(BIN)/python -m benchmarks.against_release
	$(BIN)/python -m benchmarks.start_up
	$(BIN)/python -m benchmarks.dear_prices
	$(BIN)/python -m benchmarks.hybrid_speed
	$(BIN)/python -m benchmarks.many_sites
	$(BIN)/python -m benchmarks.solver_scale
	$(BIN)/python -m benchmarks.backtest

bench-sweep: .venv/.installed
	$(BIN)/python benchmarks/sweep_scale.py
	$(BIN)/python benchmarks/analysis_scale.py

paper: .venv/.installed
	$(BIN)/python sweeps/paper/reproduce.py --out results/paper

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "edgero needs Python 3.11 or later: make PYTHON=/path/to/python"; exit 2; }
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.installed

.venv/.installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@ .venv/.installed
