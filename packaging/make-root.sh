#!/bin/sh
# Makes the container image's root file system, from a binary and the Debian system that runs it.
# Usage: make-root.sh BINARY DIRECTORY
set -eu
binary=$1 root=$2
here=$(dirname "$0")

install -D "$binary" "$root/usr/bin/deltamon"
libraries=$(ldd "$binary")
for library in $(echo "$libraries" | grep -o '/[^ ]*'); do
    install -D "$library" "$root$library"
done
# For a webhook over HTTPS.
install -D -m 644 /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/ca-certificates.crt"

install -D -m 644 -t "$root/usr/share/doc/deltamon" "$here"/../LICENSE-*
"$here/crate-licences.sh" >"$root/usr/share/doc/deltamon/crate-licences.gz"
for package in libc6 libgcc-s1 ca-certificates; do
    install -D -m 644 -t "$root/usr/share/doc/$package" "/usr/share/doc/$package/copyright"
done
