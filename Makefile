PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
INSTALL := "$(BIN)/python" -m pip install --constraint constraints.txt --editable

export PATH := $(BIN):$(PATH)

.PHONY: demo test lint constraints

# Make a synthetic leggings table and run on it.
demo: $(VENV)/.installed
	"$(BIN)/hemcast" demo

# Tests that need Chromium or PostgreSQL skip where the system has none.
test: $(VENV)/.installed-dev
	"$(BIN)/pytest" -n 2 --dist loadgroup

lint: $(VENV)/.installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

# Pin what the environment holds now. A suffix such as +cpu is dropped, so that any build of torch will do.
constraints:
	"$(BIN)/python" -m pip list --format freeze --exclude hemcast --exclude pip > "$(VENV)/frozen.txt"
	sed 's/+.*//' "$(VENV)/frozen.txt" > constraints.txt

# The pip that comes with Python 3.11 takes two minutes longer to resolve these packages than a current one.
$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("hemcast needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv --upgrade-deps "$(VENV)" || { rm -f "$@"; exit 1; }

$(VENV)/.installed: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) .
	touch "$@"

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) ".[dev,compare,postgres]"
	touch "$@" "$(VENV)/.installed"
