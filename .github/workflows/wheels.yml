name: Wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --strip --out dist
          manylinux: auto
      - name: Run the wheel outside the checkout
        run: |
          python -m pip install dist/*.whl
          cd "$RUNNER_TEMP"
          endvalue demo --write study
          endvalue verify study/reservoirs.csv study --limits study/limits.csv --unit EUR/MWh --smoothing 2
      - uses: actions/upload-artifact@v7
        with:
          name: wheel-${{ matrix.os }}
          path: dist

  test:
    needs: wheel
    # A platform whose build fails must not keep the others from being tested.
    if: ${{ !cancelled() }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, windows-latest, macos-latest, macos-15-intel]
        # "3.x" is the newest release.
        python: ["3.11", "3.x"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
      - uses: actions/download-artifact@v8
        with:
          name: wheel-${{ matrix.os }}
          path: dist
      - name: Install CBC and GLPK
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq coinor-cbc glpk-utils
      # A dependency with no wheel here is taken from an older release that has one, or else compiled.
      - name: Install the wheel and what the tests need
        run: python -m pip install --prefer-binary "$(echo dist/*.whl)[test]"
      - name: Test the installed package
        env:
          OPENBLAS_NUM_THREADS: 1
        run: |
          # With CI set, the tests for CBC and GLPK fail where those programs are absent.
          [ "$RUNNER_OS" = Linux ] || unset CI
          python -m pytest --quiet --numprocesses auto --dist worksteal --pyargs endvalue tests

  sdist:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - uses: actions/upload-artifact@v7
        with:
          name: sdist
          path: dist
