use super::*;
use crate::decode::{self, Format};

#[test]
fn the_count_of_bytes_never_falls_wherever_a_read_ends() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let cri = "2026-01-01T00:00:00Z stdout P a\n2026-01-01T00:00:00Z stdout F b\r\n";
    let docker = "{\"log\":\"a\\n\",\"stream\":\"stdout\"}\n";
    for (format, stored) in [
        (Format::Auto, cri.repeat(2).into_bytes()),
        (Format::Auto, docker.repeat(2).into_bytes()),
        (Format::Auto, utf16("no mark 😀\r\n")),
        (Format::Auto, utf16(&format!("\u{feff}{cri}"))),
        (Format::Auto, b"\xef\xbb\xbfone\r\n".to_vec()),
        (Format::Auto, b">header\nACGT\n".to_vec()),
        (Format::Syslog, b"10 <13>abcdef6 <13>a\n".to_vec()),
    ] {
        let mut stream = Stream::new(Params::default(), detect::Settings::default());
        let mut decoder = Decoder::new(format);
        let count_after = |byte| {
            stream.take(&mut decoder, byte, Phase::Present, &mut Vec::new());
            stream.snapshot("", &BTreeMap::new(), 0).estimate.bytes
        };
        let counts: Vec<u64> = stored.chunks(1).map(count_after).collect();
        assert!(counts.is_sorted(), "{}: {counts:?}", stored.escape_ascii());
        assert_eq!(counts.last(), Some(&(decode::whole(format, &stored).len() as u64)));
    }
}
