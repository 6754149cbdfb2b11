PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c envs/constraints.txt

.PHONY: run test lint docs site pictures test-slurm

# The demo, from a synthetic line to results/demo/report.html.
run: .venv/.installed
	$(BIN)/crs demo

test: .venv/.installed-tests
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/.installed-tests node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python .ci/lint_workflow.py
	npm run --silent lint

docs: .venv/.installed
	$(BIN)/python -m crs.config.reference docs/config.md

# The manual as searchable pages, from site/index.html. A broken link fails it.
site: .venv/.installed-tests
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site

pictures: .venv/.installed
	$(BIN)/python docs/drawing/draw.py results/pictures

# Needs root and Slurm's packages: see docs/architecture.md.
test-slurm: .venv/.installed
	.ci/slurm

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# Only the checks of the pages' JavaScript need Node.
node_modules/.package-lock.json: package-lock.json
	npm ci --silent --ignore-scripts --no-audit --no-fund

.venv/.installed: pyproject.toml envs/constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/.installed-tests: pyproject.toml envs/constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[test,site]'
	@touch $@ .venv/.installed
