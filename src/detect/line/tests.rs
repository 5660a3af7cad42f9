use super::*;
use crate::detect::Fingerprint;

fn shape(line: &str) -> Shape {
    match Line::read(line.as_bytes()) {
        Line::Message(shape) => shape,
        _ => panic!("not a message: {line}"),
    }
}

#[test]
fn a_message_is_the_same_whatever_its_time_host_numbers_and_paths() {
    let words = shape("cannot reach broker 10.0.0.1:5672 for /srv/a, attempt 7.").words;
    for head in [
        "Dec 31 23:59:59 web-1 shop[41]: ",
        "Jan  1 00:00:00 db shop: ",
        "2026-01-01T00:00:00.123456+01:00 guest python3[448]: ",
        "2026-01-01T00:00:00.123456Z ",
        "[Thu Jan 01 00:00:00.5 2026] ",
        "2026-01-01 00:00:00 CEST \x1b[1;31m",
    ] {
        let line = format!("{head}cannot reach broker 192.0.2.9:1 for /var/b/c, attempt 3fa9");
        assert_eq!(shape(&line).words, words, "{head}");
    }
}

#[test]
fn a_message_does_not_depend_on_its_pod_and_a_5xx_does_on_its_path() {
    let of_pod = |pod| shape(&format!(r#"{{"hostname":"{pod}","msg":"pool is empty"}}"#)).words;
    assert_eq!(of_pod("api-xkqzt"), of_pod("web-1"));
    assert_ne!(shape("GET /healthz 503").words, shape("GET /orders 503").words);
}

#[test]
fn a_legacy_code_page_gives_the_same_words() {
    let Line::Message(legacy) = Line::read(b"Gr\xf6\xdfe des Caf\xe9s") else { panic!() };
    assert_eq!(legacy.words, shape("Größe des Cafés").words);
}

#[test]
fn a_name_more_or_less_is_alike_and_another_message_is_not() {
    let resembles = |a, b| shape(a).words.resembles(shape(b).words);
    assert!(resembles("mailbox of anna is locked", "mailbox of bob is locked"));
    assert!(!resembles("mailbox of anna is locked", "disk of the server is full"));
    assert!(!resembles(
        r#"{"level":"info","service":"shop","thread":1,"message":"order placed"}"#,
        r#"{"level":"info","service":"shop","thread":1,"message":"cache was emptied"}"#
    ));
}

#[test]
fn topics() {
    let errors = [
        "java.net.ConnectException: nope",
        "could not open the file",
        "can't bind",
        "\x1b[31mERROR\x1b[0m x",
        "Verbindung fehlgeschlagen",
        "Échec de la connexion",
        "Ошибка подключения",
        "Nie można połączyć",
        "write: no space left on device",
        r#"{"level":50,"msg":"gone"}"#,
        r#"{"s":"E","msg":"gone"}"#,
        "E0305 06:07:08.250000 1 sync.go:7] gone",
        "<11>gone",
        "连接数据库失败3次",
        r#"{"error":"eof"}"#,
        "password authentication failed for user shop from 10.0.0.7",
    ];
    let warnings = ["WARN queue is long", "INFO retrying in 2s", "INFO job failed", "read timeout"];
    let plain = [
        "finished with no errors",
        "INFO retry queue is empty",
        "checking for failed jobs",
        "12 passed, 0 failed",
        r#"{"message":"done","error":null,"errors":0}"#,
        "opened /var/log/error.log with timeout=30",
        "sent 40 packets, 2 dropped",
        "image sha256:9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08",
        "in AbstractSingletonProxyFactoryBeanPostProcessor",
        "key SHA256:nThbg6kXUpJWGl7E1IGOCspRomTxdCARLviKw6E5SY8",
    ];
    let visits = [
        r#"192.0.2.1 - - [05/Mar/2024:06:07:08 +0000] "GET /error HTTP/1.1" 404 500 "-" "fail bot""#,
        "Mar  5 06:07:08 host sshd[1]: Failed password for root from 10.0.0.1",
        "login authenticator failed for [203.0.114.9]",
        r#"[error] open() "/x" failed (2: No such file or directory), client: 10.0.0.1"#,
        "Not Found: /wp-login.php",
    ];
    let server_errors = [
        r#"192.0.2.1 - - [05/Mar/2024:06:07:08 +0000] "GET / HTTP/1.1" 502 200"#,
        r#"{"method":"POST","path":"/a","bytes":200,"status":503}"#,
        "| 500 | 2ms | GET /orders",
        "1709618828.250 3 10.0.0.1 TCP_MISS/502 40 GET http://shop/",
    ];
    let encoded = [
        "body=Zm9vQmFyMTIzcXV4WnlYd1Z1VDk4N3NyUXBP",
        "access_token: 0123456789abcdef01234567",
        "\x01\x02ab\x03\x04\x05",
    ];
    for (topic, lines) in [
        (Topic::Error, &errors[..]),
        (Topic::Warning, &warnings),
        (Topic::Plain, &plain),
        (Topic::Visit, &visits),
        (Topic::ServerError, &server_errors),
        (Topic::Encoded, &encoded),
    ] {
        lines.iter().for_each(|line| assert_eq!(shape(line).topic, topic, "{line}"));
    }
}

#[test]
fn frames_are_no_messages_and_a_padded_line_is_one() {
    for frame in [
        "\tat shop.Pool.take(Pool.java:41)",
        "  File \"/srv/app.py\", line 3, in main",
        "Mar  5 06:07:08 host app[1]: #011at shop.Pool.take(Pool.java:41)",
        "#12 /srv/index.php(55): run()",
        "\t/srv/main.go:17 +0x1d",
        "Mar  5 06:07:08 host kernel: [ 1.5]  do_exit+0x2c/0x47",
    ] {
        assert!(matches!(Line::read(frame.as_bytes()), Line::Frame), "{frame}");
    }
    assert!(matches!(Line::read(b"    raise error"), Line::Other));
    assert_eq!(shape("  WARN low on space").topic, Topic::Warning);
}

#[test]
fn the_cause_outranks_the_formalities() {
    let ranks = [
        "starting up",
        "Mar  5 06:07:08 host systemd[1]: shop.service: Failed with result 'exit-code'.",
        "WARN restarting",
        "ERROR cannot start",
        "KeyError: 'port'",
        "Caused by: java.net.ConnectException: refused",
    ];
    assert!(ranks.map(|line| shape(line).rank).is_sorted_by(|a, b| a < b));
}

/// Users keep fingerprints in their configs.
#[test]
fn fingerprints_are_pinned() {
    let lines = ["ERROR cannot reach db-2:5432, connection refused", "GET /a 502", "Ошибка 7"];
    let fingerprints = lines.map(|line| Fingerprint::of(shape(line).words));
    assert_eq!(
        fingerprints.map(|it| it.to_string()),
        ["fp-c519fd037321", "fp-4aede4ab1af5", "fp-8ce736173f2d"]
    );
    assert_eq!(fingerprints[0].to_string().parse(), Ok(fingerprints[0]));
    assert!("fp-+123456789ab".parse::<Fingerprint>().is_err());
}

#[test]
fn any_bytes_can_be_read() {
    let mut rng = fastrand::Rng::with_seed(1);
    let parts: [&[u8]; 14] = [
        b"Mar  5 06:07:08 ",
        b"\x1b[",
        b"'t",
        b".",
        b" ",
        b"#0",
        b"GET /",
        b"HTTP/1.1\" ",
        b"502",
        b"\xff",
        b"a:",
        b"-",
        b"error",
        b"=",
    ];
    let mut read = |_: &u32| {
        let line: Vec<u8> =
            (0..rng.usize(..9)).flat_map(|_| parts[rng.usize(..14)]).copied().collect();
        crate::detect::mask::mask(&line);
        matches!(Line::read(&line), Line::Message(_))
    };
    assert!((0..50_000).filter(&mut read).count() > 25_000);
}
