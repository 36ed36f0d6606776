PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: install demo test test-slow compiled guards lint clean

install: $(READY)

$(READY): pyproject.toml Makefile
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Spanwatch needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@# The tests' peer for sag asks for an older rich, which its equations do not use.
	$(BIN)/python -m pip install --quiet --no-deps ohmly==0.0.17
	touch $@

demo: $(READY)
	$(BIN)/spanwatch demo

# The tests start many processes, and each would otherwise compile for itself.
compiled: $(READY)
	$(BIN)/python -m compileall -q app
	$(BIN)/spanwatch compile

test: compiled
	$(BIN)/pytest --numprocesses 4 --dist worksteal --durations 5 -m "not slow"

test-slow: compiled
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m slow

guards: compiled
	$(BIN)/python tests/undo_guards.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache app/spanwatch/__pycache__
