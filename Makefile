PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
INSTALLED := $(VENV)/.installed
LOCKED := --require-hashes --no-deps -r requirements.lock

# Without cached bytecode, every command would spend seconds compiling pandas and scipy again.
unexport PYTHONDONTWRITEBYTECODE
export PATH := $(BIN):$(PATH)
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test test-stack lint bench airflow install lock

demo: $(INSTALLED)  ## One full night on real prices, in ./demo
	"$(BIN)/riskjobs" demo demo

test: $(INSTALLED)  ## The tests that need only Python
	"$(BIN)/python" -m riskjobs.jobs.kernels
	"$(BIN)/pytest" -q -n auto --maxprocesses 4 --dist loadfile -m "not stack"

test-stack: $(INSTALLED)  ## The tests that need Chromium, PostgreSQL and Redis, or install the package
	"$(BIN)/pytest" -q -m stack

lint: $(INSTALLED)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

bench: $(INSTALLED)  ## The speed figures of docs/performance.md
	"$(BIN)/python" -m benchmarks

airflow: $(INSTALLED)  ## A local Airflow on the demo workspace
	test -f demo/riskjobs.duckdb || "$(BIN)/riskjobs" demo demo
	"$(BIN)/riskjobs" airflow --workspace demo

install: $(INSTALLED)

# uv installs the lock in seconds. It does not read pip's configuration, so pip takes over where uv fails.
$(INSTALLED): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x "$(BIN)/pip" || $(PYTHON) -m venv $(VENV)
	awk '/^[a-z]/ {keep = /^uv==/} keep' requirements.lock > $(VENV)/uv.txt
	"$(BIN)/python" -m pip install -q --require-hashes -r $(VENV)/uv.txt
	"$(BIN)/uv" pip install -q --system-certs --python "$(BIN)/python" $(LOCKED) || "$(BIN)/python" -m pip install -q $(LOCKED)
	"$(BIN)/python" -m pip install -q --no-deps --no-build-isolation -e .
	touch $@

lock: $(INSTALLED)  ## Pin the dependencies again after a change to pyproject.toml
	"$(BIN)/uv" pip compile -q --system-certs pyproject.toml --all-extras --group dev --universal \
		--python-version 3.11 --generate-hashes --no-header --no-annotate -o requirements.lock
