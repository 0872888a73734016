# make.py does the work, so that Windows needs no make. Its first lines say what each target does.
PYTHON ?= python3
VENV ?= .venv
export VENV

TASKS := demo test quick lint install constraints
.PHONY: $(TASKS)

$(TASKS):
	@$(PYTHON) make.py $@
