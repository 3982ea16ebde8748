PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= build/lowest
WORKERS ?= 2
INSTALLER ?= pip
PYTEST = pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder $(ARGS)

.PHONY: run test test-lowest lint docs pictures bench weights

run: $(VENV)/.run
	$(BIN)/ldexplorer $(ARGS)

test: $(VENV)/.test
	$(BIN)/$(PYTEST)

# Old releases use what the newest of their own dependencies deprecate.
test-lowest: $(LOWEST)/pins.txt
	$(LOWEST)/bin/$(PYTEST) -W ignore::DeprecationWarning

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --fresh-env --quiet --fail-on-warning --conf-dir docs . build/site

pictures: $(VENV)/.test
	$(BIN)/python -m docs.pictures.take

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

weights: $(VENV)/.test
	$(BIN)/python -m benchmarks.weights --write

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m $(INSTALLER) install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.docs $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m $(INSTALLER) install --quiet --editable ".[$*]"
	touch $@

# Every "name>=version" in pyproject.toml is pinned at that version.
$(LOWEST)/pins.txt: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	grep -o '"[a-z][^"]*>=[0-9.]*"' $< | sed 's/"//g; s/\[.*\]//; s/>=/==/' > $@.new
	$(LOWEST)/bin/python -m pip install --quiet --constraint $@.new --editable ".[test]"
	mv $@.new $@
