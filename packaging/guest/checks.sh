#!/bin/sh
# Runs in the guest at each boot. The first ends in a reboot, and the second in a power-off.
set -eu
cd /opt/try

CONFIG=/etc/deltamon/config.yaml
DROP_INS=/etc/systemd/system/deltamon.service.d

fail() {
    echo "FAILED: $*"
    journalctl --no-pager --lines 40 --unit deltamon
    exit 1
}

# Takes what is expected, and a command that says whether it is so.
check() {
    expected=$1
    shift
    "$@" || fail "$expected"
    echo "ok: $expected"
}

eventually() {
    for _ in $(seq 180); do
        "$@" && return
        sleep 1
    done
    return 1
}

fails() {
    ! "$@" 2>/dev/null
}

serves() {
    curl -fs http://127.0.0.1:10457/metrics | grep -Fx "$1" >/dev/null
}

is_exact() {
    serves "deltamon_bytes_total{stream=\"$1\"} $(wc -c <"$1")"
}

has_warned() {
    journalctl --quiet --unit deltamon --priority warning | grep -F -- "$1" >/dev/null
}

was_sent() {
    grep -F "\"event\":\"$1\"" received 2>/dev/null | grep -F "$2" >/dev/null
}

scan_finds() {
    deltamon scan /var/log --json | grep -F "\"input\":\"$1\"" >/dev/null
}

write_log() {
    seq -f "request %g was served" "$2" "$3" >>"$1"
}

install_package() {
    dpkg --install "$1" >/dev/null
}

try_installing() {
    check "the package installs" install_package new.deb
    check "the service starts" systemctl start deltamon
    write_log /var/log/app.log 1 500
    check "it measures a log" eventually is_exact /var/log/app.log

    (umask 077 && write_log /var/log/closed.log 1 10)
    check "a log that it may not read is a warning" eventually has_warned "closed.log: permission denied"
    check "the advice names a group" eventually has_warned "setfacl -m g:adm:rX PATH"
    setfacl -m g:adm:rX /var/log/closed.log
    check "the advice works" eventually is_exact /var/log/closed.log
    check "other lines are no warnings" fails has_warned "serving metrics"
}

# As docs/webhook.md has it.
try_reloading() {
    install -m 600 /dev/null /etc/deltamon/webhook-url
    echo http://127.0.0.1:8080/secret >/etc/deltamon/webhook-url
    mkdir -p "$DROP_INS"
    printf '[Service]\nLoadCredential=webhook-url:/etc/deltamon/webhook-url\n' >"$DROP_INS/webhook.conf"
    printf 'webhook:\n  url_file: /run/credentials/deltamon.service/webhook-url\n' >>"$CONFIG"
    systemctl daemon-reload
    check "it starts with a credential" systemctl restart deltamon
    check "it reloads with a credential" systemctl reload deltamon

    echo "wacth: /srv" >>"$CONFIG"
    check "a reload fails on a bad config" fails systemctl reload deltamon
    check "the metric says so" serves "deltamon_config_last_reload_successful 0"
    check "the log says why" eventually has_warned "unknown key \`wacth\`"
    sed -i '$d' "$CONFIG"
    check "a reload takes the mended config" systemctl reload deltamon
    check "the metric says that too" serves "deltamon_config_last_reload_successful 1"

    check "a test message is sent" sh -c "deltamon check --config $CONFIG --send-test >/dev/null"
    check "it arrives" eventually was_sent test guest
}

try_a_crash_loop() {
    systemctl start crashing.service
    check "a crashing unit notifies" eventually was_sent shift journal://crashing.service
    systemctl stop crashing.service
    check "a scan of the host finds it too" scan_finds journal://crashing.service
}

try_after_reboot() {
    check "the service is up after a reboot" eventually systemctl --quiet is-active deltamon
    write_log /var/log/app.log 601 700
    check "it has counted each byte once" eventually is_exact /var/log/app.log
    check "it still reloads" systemctl reload deltamon
}

try_upgrading() {
    rm -r "$DROP_INS" /etc/deltamon/webhook-url
    dpkg --purge deltamon >/dev/null
    check "purging removes the state" test ! -e /var/lib/private/deltamon
    check "the last release installs" install_package old.deb
    systemctl start deltamon
    write_log /var/log/old.log 1 500
    check "it measures a log" eventually is_exact /var/log/old.log
    old_process=$(systemctl show --value --property MainPID deltamon)

    # Only a daemon that kept its state counts the rotated file's bytes.
    mv /var/log/old.log /var/log/old.log.1
    check "the package upgrades" install_package new.deb
    check "the service was restarted" fails kill -0 "$old_process"
    write_log /var/log/old.log 501 600
    bytes=$(cat /var/log/old.log.1 /var/log/old.log | wc -c)
    check "it goes on from the old state" \
        eventually serves "deltamon_bytes_total{stream=\"/var/log/old.log\"} $bytes"
    check "it reloads after the upgrade" systemctl reload deltamon
}

trap 'systemctl --no-block poweroff' EXIT
check "systemd is process 1" test "$(cat /proc/1/comm)" = systemd
if [ ! -e rebooted ]; then
    try_installing
    try_reloading
    try_a_crash_loop
    write_log /var/log/app.log 501 600
    touch rebooted
    trap 'systemctl --no-block reboot' EXIT
else
    try_after_reboot
    try_upgrading
    echo "all checks passed"
fi
