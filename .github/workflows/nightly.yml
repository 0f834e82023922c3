# Runs a campaign every night, in shards, and fails when it misses an expectation.
# To use it in your own repository, change CAMPAIGN, PACKAGES and the step that builds 3drlab.
name: nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

env:
  CAMPAIGN: topologies/babel.toml
  PACKAGES: babeld iperf3

jobs:
  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version: stable
      # Elsewhere: GOBIN="$PWD/bin" go install github.com/3drlab/3drlab/cmd/3drlab@VERSION
      - name: Build 3drlab
        run: make build
      - run: bin/3drlab validate "$CAMPAIGN"
      - uses: actions/upload-artifact@v4
        with:
          name: binary
          path: bin/3drlab
          retention-days: 7

  shard:
    needs: build
    # A virtual machine with sudo. A job in a container would need --privileged.
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4] # from 1, without gaps
    env:
      SHARD: ${{ matrix.shard }}
      SHARDS: ${{ strategy.job-total }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: binary
          path: bin
      - name: Install
        run: |
          sudo install bin/3drlab /usr/local/bin/
          read -ra packages <<<"$PACKAGES"
          sudo apt-get update
          sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${packages[@]}"
      - name: Run the shard
        # Status 1 is a failed measurement or a missed expectation, which the merged results judge.
        run: sudo 3drlab run "$CAMPAIGN" --radio portable --shard "$SHARD/$SHARDS" --out "shard-$SHARD" || test $? -eq 1
      - name: Take the results back from root
        if: always()
        run: if test -d "shard-$SHARD"; then sudo chown -R "$USER" "shard-$SHARD"; fi
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: shard-${{ matrix.shard }}
          path: shard-${{ matrix.shard }}
          overwrite: true

  merge:
    needs: [build, shard]
    # Also after a shard has failed, so that merge names it.
    if: ${{ !cancelled() && needs.build.result == 'success' }}
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: binary
          path: bin
      - uses: actions/download-artifact@v4
        with:
          pattern: shard-*
          path: shards
      - name: Merge
        shell: bash # with pipefail
        run: |
          chmod +x bin/3drlab
          bin/3drlab merge shards/* --out results | tee table.txt
      - name: Show the table
        if: always()
        run: sed 's/^/    /' table.txt >>"$GITHUB_STEP_SUMMARY"
      - name: Keep the report, the samples and junit.xml
        uses: actions/upload-artifact@v4
        if: always()
        with:
          name: results
          path: results
          overwrite: true
      - name: Show the JUnit results
        uses: mikepenz/action-junit-report@v5
        if: always()
        with:
          report_paths: results/junit.xml
          annotate_only: true
          include_passed: true
