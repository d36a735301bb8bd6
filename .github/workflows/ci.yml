name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    env:
      CHROMIUM: /usr/bin/google-chrome  # comes with the runner; Ubuntu's chromium package is a snap
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: .ci/run
      - uses: actions/upload-artifact@v6
        with:
          name: manual
          path: site

  # Other systems and Pythons. The weekly run also goes past the bounds in pyproject.toml, to learn whether they can be raised.
  others:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, python: "3.14", tests: slow or not slow}
          - {os: windows-latest, python: "3.13", tests: not slow}
          - {os: macos-latest, python: "3.13", tests: not slow}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      CHROMIUM: /usr/bin/google-chrome  # for the slow tests
      OPENBLAS_NUM_THREADS: "1"
      PYTHONUTF8: "1"
    steps:
      - run: git config --global core.autocrlf false  # the sample files must keep their line ends
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --editable ".[test]"
      - run: python -m pytest -n auto --dist=worksteal -m "${{ matrix.tests }}"
      - if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
        run: python -m pip install --upgrade numba streamlit
      - if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
        run: python -m pytest -n auto --dist=worksteal -m "${{ matrix.tests }}"
