name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container:
      image: debian:12
      # The sanitizers turn off address randomisation, and some tests trace the server.
      options: --init --security-opt seccomp=unconfined --cap-add SYS_PTRACE --sysctl net.ipv6.conf.all.disable_ipv6=0
    steps:
      - run: apt-get update -q && apt-get install -qy --no-install-recommends ca-certificates git zstd
      - uses: actions/checkout@v5
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/cache/restore@v5
        with:
          path: ~/.cache
          key: ci-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: ci-
      - run: .ci/run
        timeout-minutes: 85
        env:
          CCACHE_MAXSIZE: 2G
      # After a failure too, or every retry of a cold run would start cold.
      - uses: actions/cache/save@v5
        if: always()
        with:
          path: ~/.cache
          key: ci-${{ github.run_id }}-${{ github.run_attempt }}
