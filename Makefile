PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# For the soak: how many cases, and the number of the first.
COUNT = 200000
SEED = 0

# For the bench targets. COMMIT may also be several commits or a range A..B for `make bench`.
COMMIT = HEAD
BASE = $(COMMIT)~1
BENCH =
MACHINE =
FACTOR =
TRACK := $(BIN)/python -m allokit_lab.benchmarks.asv.track
SELECTION = --bench '$(value BENCH)' --machine '$(MACHINE)'

.PHONY: reproduce results test soak lint bench bench-compare bench-site bench-counters

# Into a folder that Git ignores. The link gives it the history of the committed benchmarks.
reproduce: .venv/installed
	mkdir -p results/local && ln -sfn ../asv results/local/asv
	$(BIN)/allokit reproduce --out results/local $(ARGS)

# The committed run.
results: .venv/installed
	$(BIN)/allokit reproduce --full --out results $(ARGS)

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

# The second run checks every index in the kernels, so it needs a cache of its own.
soak: .venv/installed-dev
	$(BIN)/python tests/soak.py --count $(COUNT) --seed $(SEED) $(ARGS)
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=.venv/boundscheck \
	$(BIN)/python tests/soak.py --count $$(($(COUNT) / 10 + 1)) --seed $$(($(SEED) + $(COUNT))) $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# A failed benchmark is recorded and drawn too, and then fails the target.
bench: .venv/installed-bench
	$(TRACK) record $(COMMIT) $(SELECTION); status=$$?; \
	[ $$status -gt 1 ] || $(BIN)/allokit reproduce history && exit $$status

bench-compare: .venv/installed-bench
	$(TRACK) compare '$(BASE)' '$(COMMIT)' $(SELECTION) $(if $(FACTOR),--factor $(FACTOR))

bench-site: .venv/installed-bench
	$(TRACK) site

bench-counters: .venv/installed-bench
	$(TRACK) counters

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/installed-bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[bench]"
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[dev]"
	touch $@ .venv/installed .venv/installed-bench
