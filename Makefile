# Each target makes what it needs in $(VENV). The install is editable: it rebuilds the C on import,
# so an edit is never run against a stale binary.
PYTHON ?= python3
VENV = .venv
WERROR = false
ARGS =
BENCH = bench

BIN = $(CURDIR)/$(VENV)/bin
RUN = PATH="$(BIN):$$PATH"
PIP = $(RUN) python -m pip install --quiet --disable-pip-version-check

# Installs a list from pyproject.toml. Asking pip for ".[extra]" would configure the build again.
requirements = $(RUN) python -c 'import tomllib; toml = tomllib.load(open("pyproject.toml", "rb")); \
	print(*toml$(1), sep="\n")' > $@.txt && $(PIP) -r $@.txt

.PHONY: demo test lint bench install clean
.NOTPARALLEL:

demo: install
	$(RUN) pyoi demo $(ARGS)

test: install $(VENV)/test.extra
	$(RUN) OPENBLAS_NUM_THREADS=1 python -m pytest -n auto --maxprocesses 8 --dist worksteal $(ARGS)

# import-linter finds the source only with the editable install's loader out of the way.
lint: install $(VENV)/lint.extra
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) MESONPY_EDITABLE_SKIP="$(CURDIR)/$(VENV)/build" lint-imports

# Either variable would hold OpenBLAS to a slower kernel than the processor's own.
bench: install $(VENV)/bench.extra
	$(RUN) env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE python -m pytest $(BENCH) \
		--benchmark-quiet --write=docs $(ARGS)

# The import shows a failed rebuild once, and spares parallel tests from racing to make it.
install: $(VENV)/installed
	@$(RUN) MESONPY_EDITABLE_VERBOSE=1 python -c "import pyoi"

clean:
	rm -rf "$(VENV)" build

$(VENV)/created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
		sys.exit("pyoi needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv "$(VENV)"
	@touch $@

$(VENV)/installed: pyproject.toml $(VENV)/created
	@echo "Installing pyoi in $(VENV); the first build takes a minute or two"
	@$(call requirements,["build-system"]["requires"] + ["ninja"])
	$(PIP) --no-build-isolation -Cbuild-dir="$(VENV)/build" -Csetup-args=-Dwerror=$(WERROR) -e .
	@touch $@

$(VENV)/%.extra: pyproject.toml $(VENV)/created
	@echo "Installing the extra '$*'"
	@$(call requirements,["project"]["optional-dependencies"]["$*"])
	@touch $@
