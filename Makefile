PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmarks

demo: .venv/installed-sandbox
	$(BIN)/gdbplug demo

# NEO4J=2026.08.1 runs the live tests on that release. TESTS narrows them, as in TESTS="-m live".
test: .venv/installed-dev
	$(if $(NEO4J),GDBPLUG_NEO4J_VERSION=$(NEO4J)) $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/installed-dev .venv/installed-benchmarks
	$(BIN)/python -m benchmarks.$(NAME)

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gdbplug needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
