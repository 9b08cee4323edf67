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
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    container:
      # Debian 12, for its ns-3 and clang-format, and for a Chromium that is not a snap.
      image: python:3.11-bookworm
      # Tests kill processes and wait for their children to go, which takes an init to reap them.
      options: --init
    env:
      # The CPU build of torch, which pip then prefers to the CUDA build of several gigabytes.
      PIP_FIND_LINKS: https://download.pytorch.org/whl/cpu/torch/
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: bash .ci/run
