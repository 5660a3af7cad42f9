#!/bin/sh
# Boots Debian 12 under QEMU, with no network, and tries the package under systemd as process 1.
#
#   packaging/try-service.sh [NEW.deb OLD.deb]
#
# Without arguments it builds the package of this checkout and that of the last release, which needs
# cargo-deb. It always needs root, mmdebstrap, e2fsprogs and qemu-system-x86. guest/checks.sh has the checks.
set -eu

RELEASE=79311f6
TIME_LIMIT=30m

packaging=$(realpath "$(dirname "$0")")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM
root=$work/root

if [ $# -eq 2 ]; then
    cp "$1" "$work/new.deb"
    cp "$2" "$work/old.deb"
elif [ $# -eq 0 ]; then
    "$packaging/build-deb.sh" --output "$work/new.deb"
    mkdir "$work/release"
    git -C "$packaging/.." archive "$RELEASE" | tar -x -C "$work/release"
    "$work/release/packaging/build-deb.sh" --output "$work/old.deb"
else
    echo "usage: $0 [NEW.deb OLD.deb]" >&2
    exit 2
fi

mmdebstrap --quiet --variant=apt \
    --include=systemd-sysv,udev,dbus,linux-image-cloud-amd64,acl,curl,procps bookworm "$root"
mkdir "$root/opt/try"
cp "$work/new.deb" "$work/old.deb" "$packaging"/guest/*.sh "$root/opt/try/"
cp "$packaging"/guest/*.service "$packaging"/guest/*.socket "$root/etc/systemd/system/"
chroot "$root" systemctl --quiet enable checks.service receiver.socket
echo guest >"$root/etc/hostname"
mke2fs -q -t ext4 -d "$root" "$work/disk" 2G

# The first serial port has the kernel's messages, and the second the checks'.
timeout "$TIME_LIMIT" qemu-system-x86_64 -accel tcg -cpu max -m 1G -nic none -display none -monitor none \
    -serial "file:$work/console" -serial stdio -drive "file=$work/disk,format=raw,if=virtio" \
    -kernel "$root/vmlinuz" -initrd "$root/initrd.img" -append "root=/dev/vda rw console=ttyS0 panic=1" \
    </dev/null | tee "$work/report"

if ! grep -q '^all checks passed' "$work/report"; then
    tail -n 30 "$work/console" >&2
    exit 1
fi
