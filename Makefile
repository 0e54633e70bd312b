PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
INSTALLED := $(VENV)/.dev
# requirements.lock has every version and hash. The lists in requirements/ choose what each use needs of it.
LOCKED := --require-hashes --no-deps -r $(VENV)/wanted.txt
COMPILE := "$(BIN)/uv" pip compile -q --system-certs pyproject.toml --universal --python-version 3.11 --no-header --no-annotate
# The tests that keep a scheduler running have the machine to themselves.
SERVICES := celery_stack or local_stack

# Without cached bytecode, every command would spend seconds compiling pandas and scipy again.
unexport PYTHONDONTWRITEBYTECODE
export PATH := $(BIN):$(PATH)
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test test-stack lint docs bench airflow install lock

demo: $(VENV)/.core  ## Two full nights on real prices, in ./demo
	"$(BIN)/riskjobs" demo demo

test: $(INSTALLED)  ## The tests that need only Python
	"$(BIN)/python" -m riskjobs.jobs.kernels
	"$(BIN)/pytest" -q -n auto --maxprocesses 4 --dist loadfile -m "not stack"

test-stack: $(INSTALLED)  ## The tests that run Airflow, Chromium, PostgreSQL or Redis, or install the package
	"$(BIN)/pytest" -q -n 2 --dist loadfile -m stack -k "not ($(SERVICES))"
	"$(BIN)/pytest" -q -m stack -k "$(SERVICES)"

lint: $(INSTALLED)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

docs: $(INSTALLED)  ## The manual as a searchable site in ./site, with its references made again from the code
	"$(BIN)/python" -m docs.references
	"$(BIN)/sphinx-build" -q --fresh-env --fail-on-warning --nitpicky docs site

bench: $(INSTALLED)  ## The speed figures of docs/evidence.md
	"$(BIN)/python" -m benchmarks

airflow: $(VENV)/.airflow  ## A local Airflow on the demo workspace
	test -f demo/riskjobs.duckdb || "$(BIN)/riskjobs" demo demo
	"$(BIN)/riskjobs" airflow --workspace demo

install: $(INSTALLED)

# uv installs the lock in seconds. It does not read pip's configuration, so pip takes over where uv fails.
$(VENV)/.core $(VENV)/.airflow $(INSTALLED): $(VENV)/.%: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x "$(BIN)/pip" || $(PYTHON) -m venv $(VENV)
	awk '/^[a-z]/ {keep = /^uv==/} keep' requirements.lock > $(VENV)/uv.txt
	"$(BIN)/python" -m pip install -q --require-hashes -r $(VENV)/uv.txt
	awk -f requirements/select.awk $(or $(wildcard requirements/$*.txt),requirements.lock) requirements.lock > $(VENV)/wanted.txt
	"$(BIN)/uv" pip install -q --system-certs --python "$(BIN)/python" $(LOCKED) || "$(BIN)/python" -m pip install -q $(LOCKED)
	"$(BIN)/python" -m pip install -q --no-deps --no-build-isolation -e .
	touch $@

lock: $(VENV)/.core  ## Pin every dependency at the newest version that pyproject.toml allows
	$(COMPILE) --upgrade --all-extras --group dev --generate-hashes -o requirements.lock
	$(COMPILE) --upgrade -c requirements.lock --group build -o requirements/core.txt
	$(COMPILE) --upgrade -c requirements.lock --group build --extra airflow -o requirements/airflow.txt
	$(COMPILE) --upgrade -c requirements.lock --group build --extra celery -o requirements/celery.txt
