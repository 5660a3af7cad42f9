#!/bin/sh
# Writes format-1/ anew. Its argument is a deltamon built from commit 79311f6.
# With `regrouped` as a second argument, it writes only the files of regrouped.rs.
# It needs journalctl and systemd-journal-remote. fixtures.rs has the steps.
set -eu
DELTAMON_FORMAT_1_BINARY=$(realpath "${1:?usage: make-fixtures.sh OLD_BINARY}")
export DELTAMON_FORMAT_1_BINARY
cd "$(dirname "$0")"
exec cargo test --test binary "${2:-the_fixtures_are_of_format_1}"
