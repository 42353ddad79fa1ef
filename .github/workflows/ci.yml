name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
    # A Debian image, whose chromium is an ordinary package.
    container: python:${{ matrix.python }}-bookworm
    steps:
      - uses: actions/checkout@v6
      - run: bash .ci/run

  other-systems:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        system: [macos-15, macos-15-intel, windows-latest]
        python: ["3.11", "3.13"]
    # Windows has no make, so these are its commands written out.
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --constraint constraints.txt --editable ".[test]"
      - run: python -m pytest -n auto --maxprocesses 4 -ra
      - run: python -m pytest --nbval --nbval-current-env --nbval-cell-timeout 900 notebooks/0*.ipynb
        shell: bash # PowerShell would not expand the *

  older-libraries:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        versions: [lowest, intel-mac]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python -m pip install --constraint constraints.txt uv
      - run: python tools/check_installs.py ${{ matrix.versions }} -n auto --maxprocesses 4

  colab:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install --constraint constraints.txt uv
      - run: python tools/check_colab.py
