# Every target sets up what it needs in .venv, from PyPI. Only Python and make are assumed.

PYTHON ?= python3
VENV ?= .venv
PYNQ_VENV ?= .venv-pynq
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# The tests' workers, and which tests: MARKS= runs the slow ones too.
JOBS ?= 2
MARKS ?= not slow

.PHONY: help demo test test-bitstream test-pynq lint docs clean

help:
	@echo "make demo    run sigma512 on the simulated SoC, and print its report's path"
	@echo "make test    run the tests; with MARKS= the slow ones too"
	@echo "make test-pynq  run the pynq target on a simulated board, in an environment of its own"
	@echo "make test-bitstream  route a small build, and run its netlist against the model"
	@echo "make lint    check style, types and imports"
	@echo "make docs    write the generated reference pages"
	@echo "make clean   remove the environment and the tests' builds"

demo: $(VENV)/.run
	@$(BIN)/nefil run sigma512

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n $(JOBS) --dist loadfile -m "not bitstream$(if $(MARKS), and ($(MARKS)))" $(PYTEST_ARGS)

test-bitstream: $(VENV)/.dev
	$(BIN)/python -m pytest -m bitstream tests/boards $(PYTEST_ARGS)

test-pynq: $(VENV)/.dev $(PYNQ_VENV)/.board
	NEFIL_BOARD_PYTHON=$(abspath $(PYNQ_VENV))/bin/python \
	    $(BIN)/python -m pytest tests/pynq_board $(PYTEST_ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.run
	$(BIN)/python docs/generate.py

clean:
	rm -rf $(VENV) $(PYNQ_VENV) .test-cache .mypy_cache .ruff_cache .pytest_cache .import_linter_cache

# Debian's Python lacks ensurepip until python3-venv is installed; its own pip can stand in.
$(VENV)/.made $(PYNQ_VENV)/.made:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	    { echo "nefil needs Python 3.11 or later. Name one: make PYTHON=python3.11" >&2; exit 1; }
	@$(PYTHON) -m venv $(@D) >/dev/null 2>&1 || \
	    { $(PYTHON) -m venv --without-pip $(@D) && \
	      $(PYTHON) -m pip --python $(@D)/bin/python install --quiet pip; } || \
	    { echo "$(PYTHON) cannot make an environment. On Debian, install python3-venv." >&2; exit 1; }
	@touch $@

$(VENV)/.run: $(VENV)/.made pyproject.toml constraints.txt
	@echo "Installing nefil and its tools into $(VENV)"
	@$(INSTALL) -e .
	@touch $@

$(VENV)/.dev: $(VENV)/.made pyproject.toml constraints.txt
	@echo "Installing nefil, its tools and the tests' into $(VENV)"
	@$(INSTALL) -e ".[dev]"
	@touch $@ $(VENV)/.run

# pynq pins an older NumPy. With --no-deps, pip adds nothing that a board's ARM lacks.
$(PYNQ_VENV)/.board: $(PYNQ_VENV)/.made pyproject.toml constraints-pynq.txt
	@echo "Installing nefil and pynq into $(PYNQ_VENV)"
	@$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --no-deps \
	    -r constraints-pynq.txt -e .
	@touch $@
