PYTHON ?= python3
# How many chapters or tests run at once: a number, or auto for one a core.
export JOBS ?= auto
CHAPTERS ?= $(wildcard chapters/*.ipynb)
BENCHMARKS ?= speed bias rough shift rare fit intervals verdicts causes onset recordings

# Relative paths and `python -m` keep working in a folder whose name has a space.
RUN := .venv/bin/python
# The locks are complete, so pip need not resolve. Python compiles the few modules that get imported.
PIP := -m pip install --quiet --disable-pip-version-check --no-deps --no-compile
INSTALL := $(RUN) $(PIP)
# One thread of BLAS a worker, and glibc keeps freed arrays; `tools/kernels.py` says why.
FOR_TESTS := OPENBLAS_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=1073741824 MALLOC_TRIM_THRESHOLD_=1073741824
unexport PYTHONDONTWRITEBYTECODE
# Notebook kernels are looked up on PATH.
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: book pdf test test-oldest test-newest lint lab refresh bench mutants clean

book: .venv/book
	$(RUN) tools/build.py

pdf: .venv/book
	$(RUN) tools/build.py --pdf

# The cells of a notebook share one kernel, so each file stays with one worker.
test: .venv/ready
	$(FOR_TESTS) $(RUN) -m pytest --numprocesses $(JOBS) --dist loadscope \
		--nbval --nbval-current-env ffou tests $(CHAPTERS)

# The package's own tests, on the oldest NumPy and SciPy that it declares.
test-oldest: .venv/oldest/ready
	$(FOR_TESTS) .venv/oldest/bin/python -m pytest --numprocesses $(JOBS) \
		--ignore tests/book --ignore tests/inference/test_real_recordings.py ffou tests

# The package's own tests, on the newest supported Python of this machine.
test-newest: .venv/book
	@newest=$$($(RUN) tools/newest_python.py); \
	if [ -z "$$newest" ]; then \
		echo "Found no supported Python newer than $$($(RUN) --version), so test-newest ran nothing."; \
	else \
		$(MAKE) --no-print-directory .venv/newest/ready NEWEST="$$newest" && \
		.venv/newest/bin/python --version && \
		$(FOR_TESTS) .venv/newest/bin/python -m pytest --numprocesses $(JOBS) \
			--ignore tests/book ffou tests; \
	fi

lint: .venv/ready
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

lab: .venv/ready
	$(RUN) -m jupyterlab chapters

refresh: .venv/book
	$(RUN) tools/notebooks.py $(CHAPTERS)

bench: .venv/peers
	for name in $(BENCHMARKS); do $(RUN) benchmarks/$$name.py || exit 1; done

mutants: .venv/ready
	$(RUN) tools/mutants.py $(CHAPTERS)

clean:
	rm -rf _build

# The environment grows in three stages: the book, the tests and JupyterLab, the benchmarks' peers.
.venv/book: book.lock requirements.lock pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'ffou needs Python 3.11 or later')"
	"$$($(PYTHON) -c 'import sys; print(sys._base_executable)')" -m venv --clear .venv
	$(INSTALL) --requirement book.lock
	$(INSTALL) --no-build-isolation --editable .
	touch $@

.venv/ready: .venv/book
	$(INSTALL) --requirement requirements.lock
	touch $@

.venv/oldest/ready: .venv/book oldest.lock
	$(RUN) -m venv --clear .venv/oldest
	.venv/oldest/bin/python $(PIP) --requirement oldest.lock
	.venv/oldest/bin/python $(PIP) --no-build-isolation --editable .
	touch $@

.venv/newest/ready: .venv/book
	"$(NEWEST)" -m venv --clear .venv/newest
	.venv/newest/bin/python $(PIP) --requirement requirements.lock
	.venv/newest/bin/python $(PIP) --no-build-isolation --editable .
	touch $@

.venv/peers: .venv/ready benchmarks/peers.lock
	$(INSTALL) --requirement benchmarks/peers.lock
	touch $@
