#!/bin/sh
# Runs a command, on Debian for x86-64, in which cargo builds for 64-bit ARM and runs under QEMU.
#
#   packaging/with-arm64.sh packaging/build-deb.sh
#
# It needs the packages rustc-web, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user.
set -eu

version=$(dpkg-query --show --showformat '${Version}' rustc-web)
sysroot=$(realpath -m "$(dirname "$0")/../target/arm64-std-$version")

# Unpacked and not installed, which would add an architecture to the whole system.
if [ ! -d "$sysroot" ]; then
    work=$sysroot.new
    mkdir -p "$work/lists/partial"
    apt_arm64() {
        (cd "$work" && apt-get -qq -o APT::Architectures=arm64 -o Dir::State::Lists="$work/lists" \
            -o Dir::Cache="$work" "$@")
    }
    apt_arm64 update
    apt_arm64 download "libstd-rust-web-dev:arm64=$version"
    dpkg-deb --extract "$work"/*.deb "$work"
    mv "$work/usr" "$sysroot"
    rm -r "$work"
fi

libraries=/usr/aarch64-linux-gnu/lib
export RUSTC=/usr/bin/rustc CARGO_BUILD_TARGET=aarch64-unknown-linux-gnu
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUSTFLAGS="--sysroot $sysroot"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
# Not QEMU's -L, which would also stand in for / when the daemon opens a log.
export RUNNER="qemu-aarch64 $libraries/ld-linux-aarch64.so.1 --library-path $libraries"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="$RUNNER"
exec "$@"
