use super::*;

#[derive(Debug, Default, PartialEq)]
struct Seen {
    messages: Vec<Vec<u8>>,
    long_lines: usize,
    long_frames: usize,
}

fn frame<'a>(framing: Framing, limit: usize, reads: impl IntoIterator<Item = &'a [u8]>) -> Seen {
    let mut seen = Seen::default();
    let mut note = |event: Event| match event {
        Event::Text { text, ending, starts } => {
            assert!(text.len() <= limit);
            if starts {
                seen.messages.push(Vec::new());
            }
            seen.messages.last_mut().unwrap().extend([text, ending].concat());
        }
        Event::LongLine => seen.long_lines += 1,
        Event::LongFrame => seen.long_frames += 1,
    };
    let mut framer = Framer::new(framing, limit);
    for read in reads {
        framer.push(read, &mut note);
        assert!(framer.held.len() <= limit);
    }
    framer.finish(&mut note);
    seen
}

fn messages(input: &str) -> Vec<String> {
    let seen = frame(Framing::Syslog, 64, [input.as_bytes()]);
    seen.messages.into_iter().map(|message| String::from_utf8(message).unwrap()).collect()
}

#[test]
fn both_framings_mix_on_one_connection() {
    assert_eq!(
        messages("7 <13>a\nb6 <13>c\n<13>d\r\n<13>e\0<13>f\n\x005 <13>g\nplain"),
        ["<13>a\nb\n", "<13>c\n", "<13>d\n", "<13>e\n", "<13>f\n", "<13>g\n", "plain\n"]
    );
}

#[test]
fn a_nul_ends_a_message_of_several_lines_at_once() {
    for text in ["a\nb", "a\n\nb\n\n\nc", "a\n404", "a\n12 ", "a\n<", "a\nb\n", "a\n\n"] {
        let (mut framer, mut seen) = (Framer::new(Framing::Syslog, 64), Vec::new());
        let message = format!("<12>{text}\0");
        let (whole, ending) = datagram(Framing::Syslog, message.as_bytes());
        for count in 1..=2 {
            framer.push(message.as_bytes(), &mut |event| {
                let Event::Text { text, ending, .. } = event else { panic!("{event:?}") };
                seen.extend([text, ending].concat());
            });
            assert_eq!(seen, [whole, ending].concat().repeat(count), "{text:?}");
        }
    }
}

#[test]
fn a_second_ending_is_no_line() {
    assert_eq!(messages("<13>a\n\n<13>b\0\n<13>c\n\r\n"), ["<13>a\n", "<13>b\n", "<13>c\n"]);
}

#[test]
fn lines_that_start_with_a_number_stay_lines() {
    let lines = ["404 <html>\n", "12 apples\n", "\n", "7\n", "05 <13>x\n", "2 <13>x\n", "a\0b\0\n"];
    assert_eq!(messages(&lines.concat()), lines);
}

#[test]
fn an_absurd_count_costs_one_line() {
    for count in ["16777217", "99999999999999999999"] {
        let input = format!("{count} <13>a\n5 <13>b");
        assert_eq!(messages(&input), [format!("{count} <13>a\n"), "<13>b\n".into()]);
        assert_eq!(frame(Framing::Syslog, 64, [input.as_bytes()]).long_frames, 1);
    }
}

#[test]
fn a_long_message_comes_in_pieces_and_the_next_is_found() {
    let long = format!("<13>{}", "x".repeat(196));
    let input = format!("200 {long}{long}\n5 <13>b");
    assert_eq!(messages(&input), [format!("{long}\n"), format!("{long}\n"), "<13>b\n".into()]);
    assert_eq!(frame(Framing::Syslog, 64, [input.as_bytes()]).long_lines, 2);
    assert_eq!(frame(Framing::Syslog, 200, [input.as_bytes()]).long_lines, 0);
}

#[test]
fn a_datagram_is_one_message() {
    assert_eq!(datagram(Framing::Syslog, b"7 <13>a\nb"), (&b"<13>a\nb"[..], &b"\n"[..]));
    assert_eq!(datagram(Framing::Syslog, b"<13>a\r\n\0").0, b"<13>a");
    assert_eq!(datagram(Framing::Lines, b"5 <13>a").0, b"5 <13>a");
    assert_eq!(datagram(Framing::Raw, b"a\r\n"), (&b"a\r\n"[..], &b""[..]));
}

#[test]
fn where_reads_end_changes_nothing_and_raw_keeps_every_byte() {
    let parts = [
        "<13>",
        "<",
        ">",
        "5 ",
        "40 ",
        "9",
        "99999999 ",
        "\n",
        "\r\n",
        "\0",
        " ",
        "some text",
        "\u{feff}",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let input: String =
            (0..random.usize(..40)).map(|_| parts[random.usize(..parts.len())]).collect();
        for framing in [Framing::Raw, Framing::Lines, Framing::Syslog] {
            let whole = frame(framing, 30, [input.as_bytes()]);
            let pieces = frame(framing, 30, input.as_bytes().chunks(random.usize(1..9)));
            assert_eq!(whole, pieces, "{input:?}");
            assert!(framing != Framing::Raw || whole.messages.concat() == input.as_bytes());
        }
    }
}
