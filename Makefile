# Each target sets up what it needs in .venv. Only Python 3.11 or later has to be there.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test kernels check format asyncapi bench bench-release bench-gateway paper clean

demo: $(VENV)/.base  ## a broker, the gateway, 150 simulated nodes and the live map; options go in ARGS
	@$(BIN)/edgecov demo $(ARGS)

# The kernels are compiled first, or every worker and every process that a test starts would do it.
# Many tests wait on real clocks, so four workers pay even on two cores.
# Without cached bytecode, each of those processes would also parse the source again.
test: export PYTHONDONTWRITEBYTECODE :=
test: kernels
	$(BIN)/pytest -n 4 --dist worksteal $(ARGS)

kernels: $(VENV)/.test
	$(BIN)/python deploy/compile_kernels.py

check: $(VENV)/.check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
ifneq ($(shell command -v npm)$(filter true,$(CI)),)
	@$(MAKE) --no-print-directory tests/nodejs/node_modules
	tests/nodejs/node_modules/.bin/eslint --config tests/nodejs/eslint.config.js edgecov/web/static tests/nodejs
else
	@echo 'eslint is skipped: Node.js and npm are not installed'
endif

format: $(VENV)/.check
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

asyncapi: $(VENV)/.base  ## after a change to the message models
	$(BIN)/python -m edgecov.protocol.asyncapi > docs/asyncapi.json

bench: $(VENV)/.bench  ## the solver's tables and plot in docs/benchmarks.md; run it on a quiet machine
	for name in budgets solver terrain placing tours special_cases; do $(BIN)/python -m tests.benchmarks.$$name || exit; done

bench-release: $(VENV)/.bench  ## those coverages beside another checkout's: RELEASE=FOLDER
	$(BIN)/python -m tests.benchmarks.release $(RELEASE)

bench-gateway: $(VENV)/.test  ## the rest of docs/benchmarks.md; it needs Mosquitto and Chromium, and 40 minutes
	$(BIN)/python -m tests.benchmarks.footprint $(RELEASE)
	for name in fleet_burst fleet_soak look slow_gateway fleet_repair fleet_faults broker_soak live_map background; do \
		$(BIN)/python -m tests.benchmarks.$$name || exit; \
	done

paper: $(VENV)/.base  ## the experiments and plots in docs/paper.md
	$(BIN)/python -m tests.benchmarks.paper $(ARGS)

clean:
	rm -rf $(VENV) build dist .mypy_cache .ruff_cache .pytest_cache .import_linter_cache .hypothesis

tests/nodejs/node_modules: tests/nodejs/package.json
	npm install --silent --no-package-lock --no-audit --no-fund --prefix tests/nodejs
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c "import sys; sys.exit('edgecov needs Python 3.11 or later: make PYTHON=python3.11' if sys.version_info < (3, 11) else 0)"
	@echo 'setting up $(VENV)' >&2
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/pip
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[gis]"
	@touch $@

$(VENV)/.test $(VENV)/.check $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@ $(VENV)/.base
