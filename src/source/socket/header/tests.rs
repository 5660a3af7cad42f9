use super::*;

/// Each case is `HOST APP MESSAGE`, with `-` for a name that must not be found.
#[track_caller]
fn assert_names(cases: &str) {
    for case in cases.lines().map(str::trim_start).filter(|case| !case.is_empty()) {
        let [host, app, message] = case.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{case}")
        };
        let header = Header::read(message.as_bytes()).unwrap_or_default();
        let found = [&header.host, &header.app].map(|name| name.as_deref().unwrap_or("-"));
        assert_eq!(found, [host, app], "{message}");
    }
}

#[test]
fn standard_headers() {
    assert_names(
        r#"
        web1 sshd <34>1 2026-10-11T22:14:15.003Z web1 sshd 12 - [a@1 b="c"] hello
        - sshd <34>1 - - sshd - - - hello
        web1 vpn@office <34>1 - web1 vpn@office 7 - - hello
        web1 123456789012 <34>1 - web1 123456789012 - - - a container with an ID of digits
        web1 sshd <34>Feb 29 02:30:00 web1 sshd[12]: hello
        web1 sshd <34>Feb 29 02:30:00 web1 sshd[12] hello
        web1 sshd <34>Feb 29 02:30:00 web1 sshd[12]:hello
        web1 sudo <34>Feb 29 02:30:00 web1 sudo : hello
        web1 postfix/smtpd <34>Oct  1 22:14:15 web1 postfix/smtpd: hello
        web1 (sd-pam) <34>Oct  1 22:14:15 web1 (sd-pam): hello
        web1 sshd <34>2026-10-11T22:14:15+02:00 web1 sshd: hello
        web1 sshd <34> Oct 11 2026 22:14:15 web1 sshd: hello
        web1 sshd <34>Oct 11 22:14:15 CEST web1 sshd: hello
        HOST sshd <34>Oct 11 22:14:15 HOST sshd: error: hello
        cron cron <34>Oct 11 22:14:15 cron cron[3]: error: hello
        2001:db8::1 sshd <34>Oct 11 22:14:15 2001:db8::1 sshd: hello
        in@web1 sshd <34>Oct 11 22:14:15 in@web1 sshd[1]: hello
        web1 CEF <34>Oct 11 22:14:15 web1 CEF:0|Maker|Thing|1|2|hello|3|
        "#,
    );
}

#[test]
fn busybox_and_others_without_a_host_or_a_time() {
    assert_names(
        "
        - dnsmasq <30>Jan  5 09:00:01 dnsmasq[12]: query from here
        - kernel <4>Jan  5 09:00:01 kernel: eth0: link up
        - CRON <78>Jan  5 09:00:01 CRON: ran[2]: well
        - dnsmasq <30>dnsmasq[12]: query
        ap1 dnsmasq <30>ap1 dnsmasq[12]: query
        ap1 dnsmasq <30>Jan  5 09:00:01 ap1 daemon.info dnsmasq[12]: query
        ",
    );
}

#[test]
fn cisco() {
    assert_names(
        "
        sw1 LINK <189>501: sw1: Jan  5 09:00:01.123: %LINK-3-UPDOWN: up
        sw1 LINK <189>501: sw1: 000498: *Jan  5 2026 09:00:01.123 Lisbon: %LINK-3-UPDOWN: up
        sw1 LINK <189>: sw1: .Jan  5 09:00:01 UTC: %LINK-3-UPDOWN: up
        sw1 LINK <189>sw1: *Jan  5 09:00:01: %LINK-3-UPDOWN: up
        sw1 LINK <189>501: sw1: 3w2d: %LINK-3-UPDOWN: up
        sw1 LINK <189>501: sw1: %LINK-3-UPDOWN: up
        192.0.2.7 LINK <189>501: 192.0.2.7: 00:20:10: %LINK-3-UPDOWN: up
        - LINK <189>501: 000498: *Jan  5 09:00:01.123: %LINK-3-UPDOWN: up
        - LINK <189>2026: Jan  5 09:00:01 CET: %LINK-3-UPDOWN: up
        - LINK <189>501: 1d02h: %LINK-3-UPDOWN: up
        - LINK <189>*Jan  5 09:00:01.123 Lisbon: %LINK-3-UPDOWN: up
        sw1 - <191>501: sw1: Jan  5 09:00:01.123: RADIUS: debugging
        xr1 bgp <189>501: xr1 RP/0/RSP0/CPU0:Jan  5 09:00:01.123 UTC: bgp[10]: %ROUTING-BGP-5-UP : x
        - ifmgr <189>501: LC/0/0/CPU0:2026 Jan  5 09:00:01.123 : ifmgr[9]: %PKT-LINK-3-UP : x
        - ETHPORT <189>: 2026 Jan  5 09:00:01 UTC: %ETHPORT-5-IF_UP: up
        nx1 ETHPORT <189>nx1: 2026 Jan  5 09:00:01 UTC: %ETHPORT-5-IF_UP: up
        nx1 ETHPORT <189>2026 Jan  5 09:00:01 nx1 %ETHPORT-5-IF_UP: up
        nx1 - <189>nx1: 2026 Jan  5 09:00:01 UTC: last message repeated 2 times
        fw1 ASA <166>Jan 05 2026 09:00:01 fw1 : %ASA-6-302013: Built
        fw1 ASA <166>Jan 05 2026 09:00:01 fw1: %ASA-6-302013: Built
        fw1 ASA <166>2026-01-05T09:00:01Z fw1 : %ASA-6-302013: Built
        fw1 ASA <166>fw1 %ASA-6-302013: Built
        - ASA <166>Jan 05 2026 09:00:01: %ASA-6-302013: Built
        - ASA <166>:Jan 05 09:00:01 UTC: %ASA-session-6-302013: Built
        - ASA <166>%ASA-6-302013: Built
        mx1 flows <134>1 1767603601.123456789 mx1 flows src=192.0.2.1
        leaf1 Rib <189>Jan  5 09:00:01 leaf1 Rib: %BGP-5-ADJCHANGE: up
        leaf1 Rib <189>1 - leaf1 Rib - - - %BGP-5-ADJCHANGE: up
        ",
    );
}

#[test]
fn other_makes() {
    assert_names(
        r#"
        fw1 traffic <189>date=2026-01-05 time=09:00:01 devname="fw1" devid="FG0" type="traffic"
        fw1 event <189>date=2026-01-05,time=09:00:01,devname=fw1,devid=FG0,type=event,msg="a b"
        - utm <189>date=2026-01-05 time=09:00:01 logid="01" type="utm" msg="a devname=b"
        hp1 IFNET <190>Jan  5 09:00:01 2026 hp1 %%10IFNET/3/LINK_UPDOWN(l): up
        hp1 IFNET <190>2026-01-05 09:00:01+08:00 hp1 %%01IFNET/4/STATE(l)[7]:up
        192.0.2.7 ports <14> Jan  5 09:00:01 192.0.2.7 00076 ports:  port 1 is up
        wc1 stm <188>Jan  5 09:00:01 2026 wc1 stm[123]: <501> <WARN> hello
        us1 INFORM <15>us1 020000000001,USW-1.0.0: INFORM: sent
        Attic INFORM <15>Attic 020000000001,USW-1.0.0: INFORM: sent
        ap1 hostapd <30>Jan  5 09:00:01 ap1 02000000000a,U6-6.0.1+15: hostapd[7]: joined
        ap1 stahtd <30>Jan  5 09:00:01 ap1 02000000000a,U6-6.0.1+15: : stahtd[7]: joined
        02000000000a hostapd <30>Jan  5 09:00:01 02000000000a,U6-6.0.1+15: hostapd: joined
        02000000000a hostapd <30>Jan  5 09:00:01 ("U7,02000000000a,v4.0.1") hostapd: joined
        gw1 dnsmasq <30>Jan  5 09:00:01 gw1 gw1 dnsmasq[7]: query
        - system system,info,account user ann logged in
        attic dhcp <30>Jan  5 09:00:01 attic dhcp,warning no lease
        "#,
    );
}

#[test]
fn devices_behind_a_relay() {
    assert_names(
        r#"
        sw1 LINK <189>Jan  5 09:00:02 192.0.2.7 501: sw1: Jan  5 09:00:01.123: %LINK-3-UPDOWN: up
        sw1 LINK <189>Jan  5 09:00:02 sw1 501: *Jan  5 09:00:01.123 UTC: %LINK-3-UPDOWN: up
        sw1 LINK <189>Jan  5 09:00:02 sw1 2026: %LINK-3-UPDOWN: up
        sw1 LINK <189>1 - 192.0.2.7 501 - - -  sw1: Jan  5 09:00:01.123: %LINK-3-UPDOWN: up
        attic - <189>Jan  5 09:00:02 attic 501: Jan  5 09:00:01.123: RADIUS: debugging
        nx1 VSHD <189>Jan  5 09:00:02 nx1 : 2026 Jan  5 09:00:01 UTC: %VSHD-5-CONFIG: set
        nx1 VSHD <189>1 - 192.0.2.7 nx1 - - -  2026 Jan  5 09:00:01 UTC: %VSHD-5-CONFIG: set
        fw1 ASA <166>1 - fw1 %ASA-6-302013 - - -  Built
        fw1 ASA <166>1 - fw1 - - - -  %ASA-6-302013: Built
        fw1 utm <189>Jan  5 09:00:02 192.0.2.7 date=2026-01-05 devname="fw1" devid="F" type="utm"
        fw1 utm <189>Jan  5 09:00:02 date=2026-01-05 devname="fw1" devid="F" type="utm"
        fw1 utm <189>1 - 192.0.2.7 date=2026-01-05 - - -  devname="fw1" devid="F" type="utm"
        hp1 IFNET <190>1 - 2026 hp1 - - -  %%10IFNET/3/LINK_UPDOWN(l): up
        hp1 IFNET <190>2026-01-05T09:00:01+00:00 2026 hp1 %%10IFNET/3/LINK_UPDOWN(l): up
        hp1 ports <14>1 - hp1 00076 - - -  ports:  port 1 is up
        ap1 hostapd <30>1 - ap1 02000000000a,U6-6.0.1+15 - - -  hostapd[7]: joined
        attic system <13>1 - attic system,info,account - - -  user ann logged in
        "#,
    );
}

#[test]
fn text_is_no_name() {
    assert_names(
        r#"
        - - <14>Jan  2 10:00:00 ann@example.org token=abc123 was accepted
        - - <14>Jan  2 10:00:00 token=abc123 accepted: yes
        - - <14>Jan  2 10:00:00 INFO payment: accepted
        - - <14>Jan  2 10:00:00 ERROR: declined
        - - <14>Jan  2 10:00:00 12345 rows were written
        - - <14>2026-01-02 10:00:00,123 Login failed: no such user
        - - <14>2026-01-02 10:00:00 Login failed: no such user
        - - <14>Error: no such user
        - - <14>Starting worker[3]: done
        - - <14>1 item was sold to ann today
        - - <14>404: not found
        - - <14>{"host": "a", "app": "b"}
        - - <30>Jan  5 09:00:01 attic aa:bb:cc:00:00:01@wlan1: connected
        - - <30>Jan  5 09:00:01 attic <pppoe-ann>: connected
        - - <30>Jan  5 09:00:01 attic https://example.org/abc123 fetched
        web1 - <14>1 - web1 ann@example.org - - -  token=abc123
        web1 - <14>1 - web1 token=abc123 7 - - accepted
        web1 app <14>Jan  5 09:00:01 web1 app: devname="x" devid="y"
        web1 app <14>Jan  5 09:00:01 web1 app: Jan  5 09:00:01 UTC: an own time
        web1 app <14>Jan  5 09:00:01 web1 app: 12: Jan  5 09:00:01: an own time
        "#,
    );
}

#[test]
fn only_a_syslog_message_has_a_header() {
    for line in ["", "  at Main.run", "<html>", "<1234>a", "error", "a,b c", "Jan  5 09:00:01 a b:"]
    {
        assert_eq!(Header::read(line.as_bytes()), None, "{line}");
    }
}

#[test]
fn no_mix_of_header_words_gives_a_counter_a_year_or_a_value_as_a_name() {
    let parts: Vec<&str> = "1 - : 501: 501 2026 2026: Jan *Jan 5 09:00:01 09:00:01: 3w2d: UTC UTC: \
        2026-01-05T09:00:01Z sw1 sw1: a[1]: 7[1]: %A-3-B: %%10/3/ key=abc devname=7 devid=1 é: \x1b: \
        020000000001,U: a,info"
        .split(' ')
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..50_000 {
        let start = ["", "Jan 5 09:00:01 ", "1 - ", "1 - sw1 501 - - - "][random.usize(..4)];
        let words: Vec<_> =
            (0..random.usize(..9)).map(|_| parts[random.usize(..parts.len())]).collect();
        let message = format!("<13>{start}{}", words.join(" "));
        let header = Header::read(message.as_bytes()).unwrap();
        for name in [header.host, header.app, header.possible_host, header.possible_app] {
            assert!(name.as_deref().is_none_or(may_be_name), "{name:?} in {message}");
        }
    }
}
