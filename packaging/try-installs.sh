#!/bin/sh
# Installs deltamon from the Debian package, the packaged crate and a git URL, and checks that each
# watches a directory and serves metrics. It needs root, cargo-deb, lintian, curl and systemd's tools.
# Arguments go to `cargo install`.
set -eu
cd "$(dirname "$0")/.."
checkout=$PWD

if dpkg -s deltamon >/dev/null 2>&1 || [ -e /var/lib/deltamon ] || [ -e /etc/deltamon ]; then
    echo "deltamon is installed here, and this would purge it and its state" >&2
    exit 1
fi

# One target directory for all, so that dependencies are built once.
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$checkout/target}"
work=$(mktemp -d)
daemon=
clean_up() {
    [ -z "$daemon" ] || kill "$daemon"
    ! dpkg -s deltamon >/dev/null 2>&1 || dpkg --purge deltamon
    rm -rf "$work"
}
trap clean_up EXIT
trap 'exit 1' INT TERM

eventually() {
    for _ in $(seq 300); do
        "$@" && return
        sleep 0.2
    done
    echo "timed out waiting for: $*" >&2
    cat "$work/daemon.log" >&2
    exit 1
}

serves() {
    url=$(grep -o 'http://[^ ]*/metrics' "$work/daemon.log") &&
        curl -fsS --noproxy '*' "$url" | grep -Fx "$1" >/dev/null
}

try() {
    logs=$(mktemp -d -p "$work")
    (cd / && exec "$1" --watch "$logs" --listen 127.0.0.1:0 --state-dir "$logs.state") \
        2>"$work/daemon.log" &
    daemon=$!
    eventually serves "deltamon_streams 0"
    seq 1000 >"$logs/app.log"
    eventually serves "deltamon_bytes_total{stream=\"$logs/app.log\"} $(wc -c <"$logs/app.log")"
    kill "$daemon"
    wait "$daemon"
    daemon=
    echo "ok: installed from $2, it watches a directory and serves metrics"
}

packaging/build-deb.sh --output "$work/deltamon.deb"
lintian --fail-on error,warning "$work/deltamon.deb"
dpkg --install "$work/deltamon.deb"
systemd-analyze verify --recursive-errors=no deltamon.service
dpkg-query --showformat '${Conffiles}' --show deltamon | grep -q /etc/deltamon/config.yaml
try /usr/bin/deltamon "the Debian package"

cargo package --locked --no-verify --target-dir "$work"
tar -xf "$work"/package/deltamon-*.crate -C "$work"
cd "$work"
cargo install --locked "$@" --root crate --path deltamon-*/
try "$work/crate/bin/deltamon" "the crate"

cargo install --locked "$@" --root git --git "file://$checkout" deltamon
try "$work/git/bin/deltamon" "a git URL"
