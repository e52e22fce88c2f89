# Every target sets up its own virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tests run side by side, so each keeps BLAS to one thread unless it asks for more.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto
CORE := sklearn_mvee/_native
CORE_SOURCES := setup.py $(wildcard $(CORE)/*.pyx $(CORE)/*.pxd $(CORE)/*.h $(CORE)/*/*.pxi)

.PHONY: demo test test-quick test-numpy test-sanitized lint test-benchmarks test-oldest test-newest check-install clean

demo: $(VENV)/.base $(VENV)/.core
	@$(BIN)/python examples/demo.py demo-output

test: $(VENV)/.dev $(VENV)/.core
	$(PYTEST)

test-quick: $(VENV)/.dev $(VENV)/.core
	$(PYTEST) -m "not slow"

test-numpy: $(VENV)/.dev
	SKLEARN_MVEE_BACKEND=numpy $(PYTEST)

test-sanitized: $(VENV)/.dev $(VENV)/.tools
	$(BIN)/python .ci/test_sanitized.py

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy --strict sklearn_mvee
	$(BIN)/lint-imports

test-benchmarks: $(VENV)/.dev $(VENV)/.core
	$(BIN)/python .ci/run_benchmarks.py

test-oldest: $(VENV)/.dev
	$(BIN)/python .ci/test_against.py oldest

test-newest: $(VENV)/.dev
	$(BIN)/python .ci/test_against.py newest

check-install: $(VENV)/.dev
	$(BIN)/python .ci/check_install.py

clean:
	rm -rf $(VENV) .venv-* build dist demo-output *.egg-info $(CORE)/*.so

$(BIN)/python:
	@echo "Making a virtual environment in $(VENV)."
	@$(PYTHON) -m venv $(VENV)

# An install builds the core too, if there is a C compiler.
$(VENV)/.base: pyproject.toml | $(VENV)/.tools
	@echo "Installing the package with pandas and matplotlib, and compiling its core."
	@echo "This takes a few minutes, once."
	@$(BIN)/python -m pip install --quiet --editable ".[demo]"
	@touch $@ $(VENV)/.core

$(VENV)/.dev: pyproject.toml | $(VENV)/.tools
	@echo "Installing the package with its development tools, and compiling its core."
	@$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@ $(VENV)/.base $(VENV)/.core

$(VENV)/.tools: | $(BIN)/python
	@echo "Installing the build tools."
	@$(BIN)/python -m pip install --quiet "setuptools>=77" "Cython>=3.1"
	@touch $@

# Once the core has been built, a failure to rebuild it is an error: the old one would stay in use.
$(VENV)/.core: $(CORE_SOURCES) | $(VENV)/.base
	@echo "Compiling what has changed in the core."
	@$(if $(wildcard $(CORE)/*.so),SKLEARN_MVEE_BACKEND=compiled) \
		$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@
