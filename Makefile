PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml Cargo.toml Cargo.lock $(shell find rust/src -name '*.rs')

.PHONY: demo test lint wheel check-wheel check-lowest bench backtest fuzz pictures

demo: $(VENV)/installed
	$(BIN)/endvalue demo

test: $(VENV)/with-test
	cargo test --locked
	$(BIN)/pytest

lint: $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest endvalue._native --mypy-config-file pyproject.toml
	cargo fmt --check
	cargo fmt --check --manifest-path fuzz/Cargo.toml
	PYO3_PYTHON=$(abspath $(BIN))/python cargo clippy --locked --all-targets --features python -- -D warnings
	cargo clippy --manifest-path fuzz/Cargo.toml -- -D warnings

# Zig links against an old glibc, which gives a manylinux wheel without a container.
ifeq ($(shell uname),Linux)
PORTABLE := --zig --compatibility manylinux2014
endif

wheel: $(BIN)/python
	$(BIN)/pip install --quiet 'maturin[zig]>=1.9.4,<2'
	rm -f dist/endvalue-*
	PATH="$(abspath $(BIN)):$$PATH" maturin build --release --locked --strip $(PORTABLE) --out dist
	$(BIN)/maturin sdist --out dist

check-wheel: wheel
	PYTHON=$(PYTHON) bash .ci/check-install

check-lowest: wheel
	PYTHON=$(PYTHON) bash .ci/check-lowest

bench: $(VENV)/with-test
	$(BIN)/python -m benchmarks.speed

backtest: $(VENV)/with-highspy $(VENV)/with-plot
	$(BIN)/python -m benchmarks.backtest

FUZZ_SECONDS ?= 300
fuzz: $(VENV)/installed
	$(BIN)/pip install --quiet atheris
	cargo fuzz --version || cargo install cargo-fuzz
	cargo fuzz run --sanitizer none --debug-assertions vverd -- -max_total_time=$(FUZZ_SECONDS)
	PYTHONPATH=tests $(BIN)/python fuzz/detd.py -max_total_time=$(FUZZ_SECONDS)

pictures: $(VENV)/with-highspy $(VENV)/with-plot
	$(BIN)/python -m scripts.make_pictures

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(SOURCES) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/with-%: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
