name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          # Python 3.11 gets an older Panel and Bokeh than 3.13 does.
          - { os: ubuntu-latest, python: "3.11" }
          - { os: ubuntu-latest, python: "3.13" }
          - { os: ubuntu-24.04-arm, python: "3.13" }
          - { os: windows-latest, python: "3.13" }
          - { os: macos-latest, python: "3.13" }
          - { os: macos-15-intel, python: "3.13" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      PYTHONUTF8: "1" # for the tests' own files; the product always names its encodings
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install, with no compiler
        run: >-
          python -m pip install --only-binary :all: --editable ".[dask,notebook,spss]"
      - name: Install the test tools and Chromium
        run: |
          python -m pip install --prefer-binary --editable ".[test]"
          python -m playwright install --with-deps chromium
          python - >> "$GITHUB_ENV" <<'END'
          from playwright.sync_api import sync_playwright
          with sync_playwright() as playwright:
              print(f"CHROMIUM={playwright.chromium.executable_path}")
          END
      - name: Compile the kernels, once for all tests
        run: python -c "from ldexplorer._compiling import compile_in_background as start; start().wait()"
      - run: python -m pytest -n 2 --dist loadfile --no-loadscope-reorder
