PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test test-slow test-backends test-all lint docs

run: $(VENV)/.base
	$(BIN)/bvevans run mhd2d --figure mhd2d.png
	@echo "The figure is in mhd2d.png."

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2 -m "not backend and not slow"

test-slow: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2 -m "slow and not backend"

# In these two, a back end that is missing fails its tests instead of skipping them.
test-backends: $(VENV)/.backends
	BVEVANS_REQUIRE_BACKENDS=1 $(BIN)/python -m pytest -n 2 -m backend

test-all: $(VENV)/.backends
	BVEVANS_REQUIRE_BACKENDS=1 $(BIN)/python -m pytest -n 2

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy bvevans

# The variable hides the theme's notice about MkDocs 2, which is not used here.
docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open site/index.html in a browser."

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --only-binary numpy,scipy,matplotlib --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

$(VENV)/.docs: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@

$(VENV)/.backends: $(VENV)/.dev .ci/install-backends
	bash .ci/install-backends $(BIN)/python
	touch $@
