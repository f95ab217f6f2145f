# Each target does its own set-up, and needs only Python 3.11 or later.

PYTHON ?= python3
# The port of `make kafka`.
PORT ?= 9092
# More arguments for the target's command, as in `make test ARGS="-k replay"`.
ARGS ?=
# How many tests run at once. Many of them wait for Kafka, so this suits two cores too.
JOBS ?= 3

BIN := .venv/bin
# The peers pin other versions than ours, so the benchmarks have an environment of their own.
BENCH := .cache/bench
PIP := -m pip install --quiet --disable-pip-version-check

.PHONY: help install demo test lint kafka demo-kafka bench faults floors

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F '|' '{printf "make %-11s %s\n", $$1, $$2}'

install: .venv/.installed ## Install the stepahead command into .venv

demo: install ## Forecast the sample data, with the live page
	@$(BIN)/stepahead demo $(ARGS)

test: .venv/.installed-test ## Run the tests
	$(BIN)/python -m pytest --numprocesses $(JOBS) --dist worksteal $(ARGS)

lint: .venv/.installed-test ## Check style, formatting and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

kafka: ## Run Apache Kafka on loopback until Ctrl-C (needs Java 17 and Maven)
	@$(PYTHON) deploy/kafka/broker.py --port $(PORT) $(ARGS)

demo-kafka: install ## Start Kafka, send the demo through it, and stop it again
	@$(BIN)/python deploy/with_kafka.py $(BIN)/stepahead demo --no-page $(ARGS)

bench: $(BENCH)/.installed ## Measure speed and memory beside the peers
	@$(BENCH)/bin/python -m compileall -q stream
	$(BENCH)/bin/python -m tests.benchmarks $(ARGS)

faults: .venv/.installed-test ## Kill workers and brokers, and check every result
	$(BIN)/python -m tests.faults $(ARGS)

floors: .venv/.installed-test ## Run the tests with each dependency at its lowest stated version
	$(BIN)/python -m tests.floors $(ARGS)

.venv/bin/pip $(BENCH)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("StepAhead needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(@:/bin/pip=)

.venv/.installed: pyproject.toml constraints.txt | .venv/bin/pip
	@echo "Installing StepAhead into .venv" >&2
	@$(BIN)/python $(PIP) --constraint constraints.txt --editable .
	@$(BIN)/python -m compileall -q stream
	@touch $@

.venv/.installed-test: pyproject.toml constraints.txt | .venv/bin/pip
	@echo "Installing StepAhead and its test tools into .venv" >&2
	@$(BIN)/python $(PIP) --constraint constraints.txt --editable '.[test]'
	@$(BIN)/python -m compileall -q stream
	@touch .venv/.installed $@

$(BENCH)/.installed: pyproject.toml constraints.txt | $(BENCH)/bin/pip
	@echo "Installing StepAhead and its peers into $(BENCH)" >&2
	@grep -E '^(aiokafka|msgspec|numba|polars|river)==' constraints.txt > $(BENCH)/constraints.txt
	@$(BENCH)/bin/python $(PIP) --constraint $(BENCH)/constraints.txt --editable '.[test,bench]'
	@touch $@
