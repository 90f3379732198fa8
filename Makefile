PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Compiling every module of every dependency would double the time of an install, so Python
# compiles and keeps only those that are imported.
INSTALL := $(BIN)/pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE
SOURCES := pyproject.toml Cargo.toml Cargo.lock $(shell find rust/src -name '*.rs')

.PHONY: demo test lint rust-lint docs wheel check-wheel check-lowest check-windows bench backtest fuzz pictures

demo: $(VENV)/installed
	$(BIN)/endvalue demo

# The tests fill the cores themselves, so threads in NumPy would only be in their way.
test check-lowest check-windows: export OPENBLAS_NUM_THREADS = 1

test: $(VENV)/with-test
	cargo test --locked
	$(BIN)/pytest --numprocesses auto --dist worksteal

lint: $(VENV)/with-dev rust-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest endvalue._native --mypy-config-file pyproject.toml

rust-lint: | $(BIN)/python
	cargo fmt --check
	cargo fmt --check --manifest-path fuzz/Cargo.toml
	PYO3_PYTHON=$(abspath $(BIN))/python cargo clippy --locked --all-targets --features python -- -D warnings
	cargo clippy --manifest-path fuzz/Cargo.toml -- -D warnings

docs: $(VENV)/with-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir target/doctrees docs site

# Zig links against an old glibc, which gives a manylinux wheel without a container.
ifeq ($(shell uname),Linux)
PORTABLE := --zig --compatibility manylinux2014
endif

wheel: $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(VENV) 'maturin[zig]>=1.9.4,<2'
	rm -f dist/endvalue-*
	PATH="$(abspath $(BIN)):$$PATH" maturin build --release --locked --strip $(PORTABLE) --out dist
	$(BIN)/maturin sdist --out dist

check-wheel: wheel $(VENV)/installed
	VENV=$(abspath $(VENV)) bash .ci/check-install

check-lowest: wheel $(BIN)/uv
	VENV=$(abspath $(VENV)) bash .ci/check-lowest

check-windows: $(VENV)/with-test $(BIN)/uv
	VENV=$(abspath $(VENV)) bash .ci/check-windows $(PYTEST_ARGS)

bench: $(VENV)/with-test
	$(BIN)/python -m benchmarks.speed

backtest: $(VENV)/with-highspy $(VENV)/with-plot
	$(BIN)/python -m benchmarks.backtest

FUZZ_SECONDS ?= 300
fuzz: $(VENV)/with-test
	$(INSTALL) atheris
	cargo fuzz --version || cargo install --locked cargo-fuzz
	set -e; for reader in vverd layers_csv; do \
	    cargo fuzz run --sanitizer none --debug-assertions $$reader -- -max_total_time=$(FUZZ_SECONDS); \
	done
	set -e; for reader in detd table history model; do \
	    PYTHONPATH=tests:tests/helpers $(BIN)/python fuzz/$$reader.py -max_total_time=$(FUZZ_SECONDS); \
	done

pictures: $(VENV)/with-highspy $(VENV)/with-plot
	$(BIN)/python -m scripts.make_pictures

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# uv installs many packages in a fraction of pip's time.
$(BIN)/uv: | $(BIN)/python
	$(INSTALL) uv

# One install serves the tests, the linters and the site.
$(VENV)/with-dev: $(SOURCES) | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(VENV) -r pyproject.toml --extra test --extra lint --extra docs
	$(INSTALL) --editable .
	touch $(VENV)/installed $(VENV)/with-test $(VENV)/with-docs $@

$(VENV)/installed: $(SOURCES) | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/with-%: $(VENV)/installed
	$(INSTALL) --editable '.[$*]'
	touch $@
