name: Test and build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test-and-build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest] # An old Linux, so that newer ones run it.
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install Xvfb and the libraries that Qt needs
        if: runner.os == 'Linux'
        run: |
          packages=$(python -c "import run; print(*run.load_desktop()['missing_libraries'](True).values())")
          sudo apt-get update
          sudo apt-get install -y xvfb fonts-dejavu-core $packages
      - run: python run.py test
      - run: python run.py test tests/solvers --shift=1
        if: runner.os == 'Linux'
      - run: python run.py lint
        if: runner.os == 'Linux'
      - run: python run.py build
      - run: python run.py smoke
      - run: python run.py installs
      - uses: actions/upload-artifact@v4
        with:
          name: elbowroom-${{ runner.os }}
          path: dist/elbowroom-*
          compression-level: 0
          if-no-files-found: error
