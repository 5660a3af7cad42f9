#!/bin/sh
# Runs each fuzzer in turn, on one core, for SECONDS. It needs cargo-fuzz.
set -eu
cd "$(dirname "$0")"

seconds=${1:?usage: fuzz/run.sh SECONDS}
# Sanitizers need a nightly compiler. Overflow checks and debug assertions are on without one.
for target in $(cargo fuzz list); do
    cargo fuzz run --sanitizer none --codegen-units 16 "$target" -- \
        -max_total_time="$seconds" -timeout=10 -rss_limit_mb=1024 -print_final_stats=1
done
