PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
PACKAGES := ledger projections commands

# Without compiled modules, each process that a test starts would compile them again.
unexport PYTHONDONTWRITEBYTECODE

# Set-up says nothing unless it fails.
quietly = @$(1) > .venv/set-up.log 2>&1 || { cat .venv/set-up.log; exit 1; }

.PHONY: demo test soak lint bench

demo: .venv/.product
	@$(BIN)/index-ledger demo

test: .venv/.tests
	$(BIN)/pytest --numprocesses 2 --dist worksteal

soak: .venv/.tests
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m soak

lint: .venv/.linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.product
	@$(BIN)/python -m compileall -q $(PACKAGES)
	@$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: set PYTHON")'
	@$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv" >&2
	$(call quietly,$(INSTALL) .)
	@$(BIN)/python -m compileall -q $(PACKAGES)
	@touch $@

.venv/.tests: .venv/.product
	$(call quietly,$(INSTALL) '.[test]')
	@touch $@

.venv/.linters: .venv/.tests
	$(call quietly,$(INSTALL) '.[lint]')
	@touch $@
