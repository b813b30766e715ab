PYTHON ?= python3
EXTRAS ?= dev,dask
DATA ?= ../shared/data
BIN := .venv/bin
comma := ,
INSTALLED := .venv/installed-$(subst $(comma),-,$(EXTRAS))
PEERS := .venv-peers/installed

.PHONY: demo test lint install accuracy papers bench

demo: $(INSTALLED)
	$(BIN)/metercast demo

test: $(INSTALLED)
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

install: $(INSTALLED)

accuracy: $(INSTALLED)
	$(BIN)/python -m benchmarks.accuracy --data $(DATA)

papers:
	$(MAKE) install EXTRAS=dev,dask,lstm
	for paper in paco assar troncoso resende diaz_alejo; do \
		$(BIN)/python -m benchmarks.papers.$$paper --data $(DATA) || exit; \
	done

bench: $(INSTALLED) $(PEERS)
	$(BIN)/python -m benchmarks.sarima_speed --data $(DATA)
	$(BIN)/python -m benchmarks.kernel_grid_speed --data $(DATA)
	$(BIN)/python -m benchmarks.reconciliation_speed
	$(BIN)/python -m benchmarks.ingestion
	$(BIN)/python -m benchmarks.backtest_speed --data $(DATA)
	$(BIN)/python -m benchmarks.scaling --data $(DATA)

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$(EXTRAS)]"
	touch $@

# The peers need an older pandas, so they get an environment of their own.
$(PEERS): benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --requirement benchmarks/peers.txt
	touch $@
