#!/bin/sh
# Prints, gzipped, the licence of each crate that is in the program.
set -eu
cd "$(dirname "$0")/.."

crates=$(cargo tree --locked --edges normal,no-proc-macro --prefix none --no-dedupe --format '{p} {l}')
echo "$crates" | grep -v '^deltamon ' | sort -u | while read -r crate version licence; do
    printf '\n==== %s %s: %s ====\n\n' "$crate" "$version" "$licence"
    find "${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"$crate-${version#v}" -type f \
        \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) -exec cat {} +
done | gzip -9n
