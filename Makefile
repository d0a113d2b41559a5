PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo lab test check export run train

demo: $(VENV)/.has-package  ## compress a bundled picture into shepard-demo/
	$(BIN)/shepard demo --force

lab: $(VENV)/.has-dev  ## open the book in JupyterLab
	$(BIN)/jupyter lab nbs/index.ipynb

# nbdev_test succeeds when it finds nothing to run, so the notebooks that it ran are counted.
test: $(VENV)/.has-dev  ## run every notebook, then tests/
	$(BIN)/nbdev_test --do_print > $(VENV)/notebooks.log || { cat $(VENV)/notebooks.log; exit 1; }
	@ran=$$(grep -c 'Completed' $(VENV)/notebooks.log); all=$$(find nbs -name '*.ipynb' -not -path '*/.*' | wc -l); \
	echo "$$ran of $$all notebooks ran"; [ $$ran -gt 0 ] && [ $$ran -eq $$all ]
	$(BIN)/pytest

check: $(VENV)/.has-dev  ## lint, format and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# nbdev_export leaves the module of a removed notebook behind, so all modules go first.
export: $(VENV)/.has-dev  ## clean the notebooks and write shepard_nb/ from them
	$(BIN)/nbdev_clean
	find shepard_nb -name '*.py' -delete
	$(BIN)/nbdev_export

run: $(VENV)/.has-dev  ## store fresh outputs in the notebooks named by NB
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False $(NB)
	$(BIN)/nbdev_clean

train: $(VENV)/.has-dev  ## learn the pyramid's constants from the PNG files in IMAGES
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -c 'from shepard_nb._lab.training import main; main()' $(IMAGES) shepard_nb

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: settings.ini setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-dev: settings.ini setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
