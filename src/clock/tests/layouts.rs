//! Which stamp a line has, and what time that is.

use super::*;

fn first_time(line: &str) -> Option<String> {
    Rig::new().stored(&format!("{line}\n")).clock.period().map(|(first, _)| text(first))
}

fn in_europe(log: &str, now: &str) -> Vec<String> {
    let mut rig = Rig::in_zone(TimeZone::posix(CENTRAL_EUROPE).unwrap());
    rig.now.system = time(now);
    rig.stored(log).walls()
}

#[test]
fn the_common_layouts_are_read() {
    for line in [
        "2024-03-05T06:07:08Z up",
        "2024-03-05T07:07:08+01:00 up",
        "2024-03-05 01:07:08 -0500 up",
        "2024-03-05 11:37:08+0530 up",
        "2024-03-05 09:07:08 +03 up",
        "2024-03-05 06:07:08 UTC [12] up",
        "2024-03-05 07:07:08 CET up",
        "2024-03-05 08:07:08 GMT+0200 up",
        "[2024-03-05 06:07:08 -4953] up",
        "2024-03-05 06:07:08 -12 degrees",
        "2024/03/05 06:07:08 [error] up",
        "2024.03.05  6:07:08 up",
        "2024-03-05-06.07.08 up",
        "INFO  2024-03-05 06:07:08 up",
        "time=\"2024-03-05T06:07:08Z\" level=info",
        "\x1b[2m2024-03-05T06:07:08Z\x1b[0m up",
        "192.0.2.1 - alice [05/Mar/2024:08:07:08 +0200] \"GET /\"",
        "2001:db8::11:22:33 - - [05/Mar/2024:06:07:08 +0000] \"GET /\"",
        "[Tue Mar 05 06:07:08 2024] [error] up",
        "Tue Mar  5 06:07:08 UTC 2024 up",
        "Tue, 05 Mar 2024 06:07:08 GMT up",
        "Mar  5 06:07:08 host up",
        "<13>Mar  5 06:07:08 host up",
        "<165>1 2024-03-05T06:07:08Z host up",
        "240305 060708 up",
        "240305  6:07:08 up",
        "20240305T060708Z up",
        "24/03/05 06:07:08 INFO up",
        "1709618828 up",
        "05.03.2024 06:07:08 up",
        "03/05/2024 06:07:08 up",
        "3/5/2024 6:07:08 AM up",
        "Mar 05, 2024 6:07:08 AM org.example.Main up",
        "[06:07:08] up",
        r#"{"level":"info","time":"2024/03/05 06:07:08"}"#,
        r#"{"user":{"time":"2001-01-01T00:00:00Z"},"msg":"\"ts\":1", "ts": 1709618828}"#,
    ] {
        assert_eq!(first_time(line).as_deref(), Some("2024-03-05T06:07:08Z"), "{line}");
    }
}

#[test]
fn fractions_are_kept() {
    let late = format!(r#"{{"msg":"{}","timestamp":"2024-03-05T18:07:08.25Z"}}"#, "x".repeat(9000));
    for line in [
        "2024-03-05T18:07:08.250000123Z up",
        "2024-03-05 18:07:08,250 up",
        "[Tue Mar 05 18:07:08.250000 2024] [core:notice] up",
        "05-Mar-2024 18:07:08.250 INFO up",
        "Mar 5, 2024, 6:07:08.250\u{202f}PM up",
        "412:M 05 Mar 2024 18:07:08.250 * up",
        "I0305 18:07:08.250000       1 main.go:12] up",
        "03-05 18:07:08.250  12  12 I up",
        "18:07:08.25 up",
        "1709662028.25 up",
        "1709662028250 up",
        "type=SYSCALL msg=audit(1709662028.250:77): up",
        r#"{"level":30,"time":1709662028250}"#,
        r#"{"t":{"$date":"2024-03-05T18:07:08.250+00:00"},"s":"I"}"#,
        &late,
    ] {
        assert_eq!(first_time(line).as_deref(), Some("2024-03-05T18:07:08.250Z"), "{line}");
    }
}

#[test]
fn other_numbers_are_not_times() {
    for line in [
        "order 1709618828 failed",
        "25:61:00",
        "99999999999 bytes",
        "00:11:22:33:44:55 joined",
        "the job is done, and took 00:12:30",
        "the certificate will expire on 2031-01-01 00:00:00",
        "9999-12-31T23:59:59Z",
        "[   12.345678] usb 1-1: new device",
        "",
        "Mar",
    ] {
        assert_eq!(first_time(line), None, "{line}");
    }
}

#[test]
fn a_day_over_12_shows_that_days_come_first() {
    let rig = Rig::new().stored("31/01/2024 10:00:00 a\n01/02/2024 10:00:00 b\n");
    assert_eq!(rig.walls(), ["2024-01-31T10:00:00Z", "2024-02-01T10:00:00Z"]);
}

#[test]
fn a_stamp_without_a_zone_is_local() {
    let log = "2024-01-05 12:00:00 a\n2024-07-05 12:00:00 b\n2024-07-05 12:00:00Z c\n";
    assert_eq!(
        in_europe(log, "2024-08-01T00:00:00Z"),
        ["2024-01-05T11:00:00Z", "2024-07-05T10:00:00Z", "2024-07-05T12:00:00Z"]
    );
}

#[test]
fn the_hour_that_comes_twice_is_followed() {
    let log = "Oct 27 02:50:00 a\nOct 27 02:10:00 b\nOct 27 02:50:00 c\n";
    assert_eq!(
        in_europe(log, "2024-11-01T00:00:00Z"),
        ["2024-10-27T00:50:00Z", "2024-10-27T01:10:00Z", "2024-10-27T01:50:00Z"]
    );
}

#[test]
fn a_missing_year_is_not_in_the_future_and_rolls_forward() {
    let log = "Apr  1 00:00:00 a\nDec 31 23:59:58 b\nJan  1 00:00:02 c\nDec 31 23:59:59 late\n";
    assert_eq!(
        Rig::new().stored(log).walls()[..],
        [
            "2023-04-01T00:00:00Z",
            "2023-12-31T23:59:58Z",
            "2024-01-01T00:00:02Z",
            "2024-01-01T00:00:02Z"
        ]
    );
}

#[test]
fn a_missing_date_is_not_in_the_future_and_rolls_forward() {
    assert_eq!(
        in_europe("23:59:58 a\n00:00:02 b\n", "2024-03-06T12:00:00Z"),
        ["2024-03-05T22:59:58Z", "2024-03-05T23:00:02Z"]
    );
}

#[test]
fn dates_in_messages_do_not_steal_the_clock() {
    let log = [
        "Mar  5 06:00:00 host expires 2024-03-05 09:00:00\n",
        &"row 1 was changed by alice at 2024-03-05 10:00:00\n".repeat(5),
        &"\t2024-03-05 11:00:00\n".repeat(20),
        "2024-03-05 12:00:00\n",
        "Mar  5 06:00:01 host done\n",
    ];
    let mut steady = Rig::new().stored(&log.concat()).steady();
    assert_eq!(steady.pop(), Some(1));
    assert_eq!(steady, [0; 27]);
}

#[test]
fn a_change_of_layout_is_followed_after_a_few_lines() {
    let new: String = (1..6).map(|second| format!("2024-03-05T06:00:0{second}Z new\n")).collect();
    let rig = Rig::new().stored(&format!("Mar  5 06:00:00 old\n{new}"));
    assert_eq!(rig.steady(), [0, 0, 0, 3, 4, 5]);
}
