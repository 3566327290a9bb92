# Each target makes what it needs in $(VENV). The install is editable: it rebuilds the C on import,
# so an edit is never run against a stale binary.
PYTHON ?= python3
VENV = .venv
WERROR = false
ARGS =
BENCH = bench
CLANG = clang
CROSS = gcc
RELEASED = ../shared/released/check.py
ARRAY_TESTS = tests/core tests/linalg tests/sphere tests/covariance tests/interpolation
# The least Zarr cannot write the third version of its format.
EXTRA_TESTS = tests/data tests/io --ignore tests/io/output/test_cf_compliance.py \
	--deselect "tests/io/fields/test_read.py::test_zarr_is_read_or_refused[3]" \
	tests/analysis/test_against_dense.py tests/analysis/test_cluster.py

BIN = $(CURDIR)/$(VENV)/bin
RUN = PATH="$(BIN):$$PATH"
PIP = $(RUN) python -m pip install --quiet --disable-pip-version-check

# Installs a list from pyproject.toml. Asking pip for ".[extra]" would configure the build again.
requirements = $(RUN) python -c 'import tomllib; toml = tomllib.load(open("pyproject.toml", "rb")); \
	print(*toml$(1), sep="\n")' > $@.txt && $(PIP) -r $@.txt

# Runs tests on the pyoi that is installed, where `python -m pytest` would take the checkout's.
INSTALLED_PYTEST = OPENBLAS_NUM_THREADS=1 python -P -m pytest

.PHONY: demo test lint docs released bench wheel oldest sanitize sanitize-python neon install clean
.NOTPARALLEL:

demo: install
	$(RUN) pyoi demo $(ARGS)

test: install $(VENV)/test.extra
	$(RUN) OPENBLAS_NUM_THREADS=1 python -m pytest -n auto --maxprocesses 8 --dist worksteal $(ARGS)

# mypy reads the optional libraries, which the test extra brings.
# import-linter finds the source only with the editable install's loader out of the way.
lint: install $(VENV)/lint.extra $(VENV)/test.extra
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) MESONPY_EDITABLE_SKIP="$(CURDIR)/$(VENV)/build" lint-imports

# The site goes to build/docs. mkdocs.yml makes every warning an error.
docs: install $(VENV)/docs.group
	$(RUN) mkdocs build $(ARGS)

# Runs a script that tries the installed pyoi on the interface and the files of past releases.
released: install $(VENV)/test.extra
	$(RUN) python "$(RELEASED)"

# Either variable would hold OpenBLAS to a slower kernel than the processor's own.
bench: install $(VENV)/bench.extra
	$(RUN) env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE python -m pytest $(BENCH) \
		--benchmark-quiet --write=docs $(ARGS)

# The sdist holds what is committed, and the wheel is built from the sdist.
wheel: $(VENV)/wheel.group
	rm -rf dist build/wheel
	$(RUN) python -m build --outdir build/wheel $(ARGS)
	$(RUN) auditwheel repair --strip --wheel-dir dist build/wheel/*.whl
	mv build/wheel/*.tar.gz dist
	$(RUN) python .ci/check_wheel.py dist/*.whl

# The wheel in dist, beside the least version of each dependency and extra. Those need Python 3.11.
oldest: BIN = $(CURDIR)/build/oldest/bin
oldest: | dist
	$(PYTHON) -m venv --clear build/oldest
	$(RUN) python .ci/oldest.py > build/oldest/versions.txt
	$(PIP) --no-compile -r build/oldest/versions.txt dist/*.whl pytest hypothesis openpyxl pint
	$(RUN) $(INSTALLED_PYTEST) $(ARRAY_TESTS) $(EXTRA_TESTS) $(ARGS)
	cd build/oldest && $(RUN) pyoi demo

dist:
	$(MAKE) wheel ARGS=

# Unoptimised, since the unrolled kernels are slow to build with the sanitizers' checks.
sanitize: $(VENV)/installed
	$(RUN) CC="$(CLANG)" meson setup --reconfigure build/sanitize/driver -Ddriver=true \
		-Dsanitize=true -Doptimization=0 -Dwerror=true -Db_ndebug=if-release
	$(RUN) meson test -C build/sanitize/driver --verbose

sanitize-python: install $(VENV)/test.extra
	rm -rf build/sanitize/site
	CC="$(CLANG)" $(PIP) --no-build-isolation --no-deps --no-compile --target build/sanitize/site \
		-Cbuild-dir=build/sanitize/objects -Csetup-args=-Dsanitize=true \
		-Csetup-args=-Doptimization=0 -Csetup-args=-Dwerror=true .
	$(RUN) MESONPY_EDITABLE_SKIP="$(CURDIR)/$(VENV)/build" .ci/sanitized build/sanitize/site \
		$(INSTALLED_PYTEST) --capture=sys $(or $(ARGS),$(ARRAY_TESTS))

neon: $(VENV)/installed
	$(RUN) meson setup --reconfigure build/neon-$(CROSS) -Ddriver=true -Dwerror=true \
		--cross-file tests/kernels/aarch64-$(CROSS).ini
	$(RUN) meson test -C build/neon-$(CROSS) --verbose

# The import shows a failed rebuild once, and spares parallel tests from racing to make it.
install: $(VENV)/installed
	@$(RUN) MESONPY_EDITABLE_VERBOSE=1 python -c "import pyoi"

clean:
	rm -rf "$(VENV)" build dist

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

$(VENV)/%.group: pyproject.toml $(VENV)/created
	@$(call requirements,["dependency-groups"]["$*"])
	@touch $@

$(VENV)/%.extra: pyproject.toml $(VENV)/created
	@echo "Installing the extra '$*'"
	@$(call requirements,["project"]["optional-dependencies"]["$*"])
	@touch $@
