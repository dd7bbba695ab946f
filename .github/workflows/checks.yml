name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", targets: test test-clang lint site }
          - { python: "3.13", targets: test }
          - { python: "3.11", targets: test-oldest }
          - { python: "3.11", targets: test-checked }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: sudo apt-get update && sudo apt-get install -y plink2 plink1.9 clang gcc-aarch64-linux-gnu qemu-user
      - run: make ${{ matrix.targets }}
