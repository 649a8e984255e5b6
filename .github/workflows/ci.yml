name: CI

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
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/run
      - run: .venv/bin/mypy --platform win32 && .venv/bin/mypy --platform darwin

  # What a user does: the README's test command, and the launcher, in a folder with accents.
  quick:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, windows-2025, macos-15]
        python: ["3.11", "3.14"]
        include:
          - { system: ubuntu-24.04, launcher: ./start-linux.sh }
          - { system: windows-2025, launcher: .\start-windows.bat }
          - { system: macos-15, launcher: ./start-macos.command }
    defaults:
      run:
        working-directory: Zoë Müller
    steps:
      - uses: actions/checkout@v5
        with:
          path: Zoë Müller
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python run.py test -q
      - run: ${{ matrix.launcher }} --version
