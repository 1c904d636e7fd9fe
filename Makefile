PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PINS := deploy/constraints.txt
UV := $(shell command -v uv)
UV_COMPILE_BYTECODE ?= true
export UV_COMPILE_BYTECODE
# The tests start hundreds of processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install run lint pytest test bench docs dist check-install pins

install: $(INSTALLED)

$(INSTALLED): pyproject.toml $(PINS)
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("pillan needs Python 3.11 or later: try make PYTHON=python3.11")'
ifdef UV
	test -x $(BIN)/python || $(UV) venv --quiet --seed --python "$$(command -v $(PYTHON))" .venv
	$(UV) pip install --quiet --python $(BIN)/python --constraint $(PINS) --editable '.[dev]'
else
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint $(PINS) --editable '.[dev]'
endif
	touch $@

run: install
	$(BIN)/pillan demo $(if $(PORT),--port $(PORT))

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pytest: install
	$(BIN)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder

test: install
	@$(MAKE) --no-print-directory --jobs 2 lint pytest

bench: install
	$(BIN)/python -m benchmarks $(ONLY)

docs: install
	$(BIN)/python -m pillan.settings docs/reference/settings.md

dist: install
	$(BIN)/hatchling build

check-install: dist
	PYTHON=$(PYTHON) tests/deployment/check_install.sh

pins:
	@test -n "$(UV)" || { echo "This needs uv: pip install uv" >&2; exit 2; }
	$(UV) pip compile --quiet pyproject.toml --universal --python-version 3.11 --no-annotate \
		--custom-compile-command 'make pins' --output-file $(PINS) $(if $(UPGRADE),--upgrade)
