# The first that the pinned packages exist for. If there is none, python3 says what is needed.
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11 python3; do \
	$$name ppgweb/server/supported.py 2>/dev/null && break; done; echo $$name)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: run test lint benchmark screenshots

run: .venv/.installed
	$(BIN)/python -m ppgweb serve --demo $(if $(PORT),--port $(PORT))

test: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

benchmark: .venv/.installed-dev
	$(BIN)/python -m ppgweb benchmark

screenshots: .venv/.installed-dev
	$(BIN)/python docs/screenshots.py

$(BIN)/python:
	@$(PYTHON) ppgweb/server/supported.py
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@$(BIN)/python ppgweb/server/supported.py
	@echo "Installing ppgweb. The first time takes a few minutes."
	$(INSTALL) -e .
	@$(BIN)/python -m compileall -q algorithms ppgweb
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@$(BIN)/python ppgweb/server/supported.py
	$(INSTALL) -e '.[dev]'
	@$(BIN)/python -m compileall -q algorithms ppgweb
	@touch $@ .venv/.installed
