#!/bin/sh
# Builds the Debian package, and prints its path. Arguments go to `cargo deb`.
# Under with-arm64.sh it builds the package for 64-bit ARM.
set -eu
cd "$(dirname "$0")/.."

cargo build --release --locked
target=$(cargo metadata --no-deps --format-version 1 | sed 's/.*"target_directory":"\([^"]*\)".*/\1/')
release=$target/${CARGO_BUILD_TARGET:-}/release
generated=$release/package
deltamon() {
    ${RUNNER:-} "$release/deltamon" "$@"
}
rm -rf "$generated"
mkdir "$generated"

deltamon generate man >"$generated/deltamon.1"
for command in $(deltamon -h | sed -n '/^Commands:/,/^$/s/^  \([a-z]\+\) .*/\1/p'); do
    [ "$command" = help ] || deltamon generate man "$command" >"$generated/deltamon-$command.1"
done
gzip -9n "$generated"/*.1
for shell in bash fish zsh; do
    deltamon generate completions "$shell" >"$generated/$shell"
done

packaging/crate-licences.sh >"$generated/crate-licences.gz"

exec cargo deb --no-build ${CARGO_BUILD_TARGET:+--target "$CARGO_BUILD_TARGET"} "$@"
