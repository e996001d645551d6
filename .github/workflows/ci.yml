# Untried until it has run on GitHub. The suite has never run on Windows.
name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    # Debian's packages are the ones that .ci/run installs. Ubuntu's chromium is a snap.
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD" && git config --global --add safe.directory "$PWD/.git"
      - run: .ci/run

  windows:
    runs-on: windows-latest
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install --constraint constraints.txt ".[test]"
      - name: The installed package
        run: cd "$RUNNER_TEMP" && station demo
      - name: The tests
        # Without CI set, those that need a browser, ngspice or PostgreSQL skip if it is missing.
        run: env -u CI pytest
