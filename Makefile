PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: run test test-long lint format openapi figures contract bench image-test generators

run: $(INSTALLED)
	$(BIN)/fishdyn serve

test: $(INSTALLED)
	$(BIN)/python -m fishdyn.numerics
	$(BIN)/python -m pytest -m 'not long' -n auto --maxprocesses 4 --dist loadfile

# One at a time, since these wait for leases and time limits that a busy machine would miss.
test-long: $(INSTALLED)
	$(BIN)/python -m fishdyn.numerics
	$(BIN)/python -m pytest -m long

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

format: $(INSTALLED)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

openapi: $(INSTALLED)
	$(BIN)/python scripts/write_openapi.py

figures: $(INSTALLED)
	$(BIN)/python -m scripts.write_figures

contract: $(INSTALLED)
	CONTRACT_EXAMPLES=100 $(BIN)/python -m pytest tests/server/api/test_contract.py

bench: $(INSTALLED)
	$(BIN)/python -m pip install --disable-pip-version-check -q -c constraints.txt -e '.[bench]'
	$(BIN)/python -m benchmarks

.PHONY: differential calibration fuzz
FIRST ?= 0
COUNT ?= 500
LARGE_COUNT ?= 60
FUZZ_SECONDS ?= 120

differential: $(INSTALLED)
	$(BIN)/python -m checks.differential --first $(FIRST) --count $(COUNT)
	$(BIN)/python -m checks.differential --family maps --first $(FIRST) --count $(COUNT)
	$(BIN)/python -m checks.differential --family pulses --first $(FIRST) --count $(COUNT)
	$(BIN)/python -m checks.differential --family large --first $(FIRST) --count $(LARGE_COUNT)
	$(BIN)/python -m checks.fisheries --first $(FIRST) --count $(COUNT)

calibration: $(INSTALLED)
	mkdir -p build
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m checks.calibration build/calibration.jsonl

fuzz: $(INSTALLED)
	$(BIN)/python -m pip install --disable-pip-version-check -q -c constraints.txt -e '.[fuzz]'
	for target in texts formulas files workbooks round_trips; do \
		$(BIN)/python -m checks.fuzz $$target --seconds $(FUZZ_SECONDS) || exit 1; done

# Apart from .venv, since their own dependencies differ from the service's.
generators:
	$(PYTHON) -m venv build/generators
	build/generators/bin/pip install --disable-pip-version-check -q openapi-python-client==0.29.1
	npm install --silent --no-save --no-package-lock --ignore-scripts --prefix build/generators \
		openapi-typescript@7.13.0 typescript@5.9.3

image-test: $(INSTALLED)
	bash scripts/image_test.sh

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "fishdyn needs Python 3.11 or newer. Name one: make PYTHON=python3.12"; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --disable-pip-version-check -q -c constraints.txt -e '.[dev]'
	touch $@
