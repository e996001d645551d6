# Checks, tests and covers this workspace on the simulator. Untried until it has run on GitHub.
#
# First set the repository variable STATION_SOURCE to where your copy of ccfl-station is: the
# address of a wheel, or git+https://HOST/PATH.git@TAG. Every part needs a simulated device.
name: station

on: [push, pull_request]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  workspace:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install
        env:
          SOURCE: ${{ vars.STATION_SOURCE }}
        run: |
          : "${SOURCE:?set the repository variable STATION_SOURCE}"
          pip install "ccfl-station @ $SOURCE" "pytest>=8.2" "pytest-html>=4.1"
      - name: Check the files
        run: station check
      - name: Test a typical unit of each part
        run: >-
          pytest --station-part all --station-sim
          --junitxml reports/junit.xml --html reports/pytest.html --self-contained-html
      - name: Prove that each limit can fail
        run: |
          parts=$(station parts --json | jq -r '.parts[].part')
          status=0
          for part in $parts; do
            station coverage "$part" || status=1
          done
          exit "$status"
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: reports
          path: |
            reports/junit.xml
            reports/*.html
            station.log
          if-no-files-found: ignore
