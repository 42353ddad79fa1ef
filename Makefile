PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
SITE_READY := .venv/.installed-site

.PHONY: figures quick test test-code test-notebooks lab data refresh bench site help

figures: $(READY) ## run the notebooks into figures/ (the default)
	$(BIN)/epilib run

quick: $(READY) ## ruff and the fast tests of every package
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pytest -n auto --maxprocesses 4 -q -m "not slow"

test: test-code test-notebooks ## the two below

test-code: $(READY) ## ruff, mypy and the unit tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto --maxprocesses 4 -ra

test-notebooks: $(READY) ## rerun the notebooks against their stored outputs
	$(BIN)/pytest --nbval --nbval-current-env --nbval-cell-timeout 900 notebooks/0*.ipynb

lab: $(READY) ## open JupyterLab
	$(BIN)/jupyter lab

data: $(READY) ## download the three files that may not be bundled
	$(BIN)/epilib data

refresh: $(READY) ## rewrite the stored outputs, the figures and the reproduction report
	$(BIN)/python tools/refresh.py $(ONLY)

bench: $(READY) ## time epilib against its peers
	$(BIN)/python benchmarks/run.py $(ONLY)

site: $(SITE_READY) ## build the web edition into build/site
	$(BIN)/python tools/build_site.py

help: ## list these commands
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-15s %s\n", $$1, $$2}' Makefile

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("epilib needs Python 3.11 or later: try make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[test]"
	touch $@

$(SITE_READY): $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[site]"
	touch $@
