use std::io::Write;
use std::process::Command;

use super::{Folder, figures};
use crate::support::command::{estimate, run_with};
use crate::support::logs::{cri, crlf, docker, gzip, sample, utf16};

#[test]
fn every_packaging_measures_as_the_clean_log_and_is_named() {
    let log = ["naïve 𝄞 \"quoted\"\ttab\n".as_bytes(), &sample(1, 600_000)].concat();
    let clean = figures(&estimate(&log));
    for (stored, found) in [
        (log.clone(), "text"),
        (["\u{feff}".as_bytes(), &log].concat(), "BOM, text"),
        (crlf(&log), "CRLF, text"),
        (utf16(&crlf(&log)), "UTF-16LE, CRLF, text"),
        (docker(&log), "Docker JSON"),
        (crlf(&cri(&log)), "CRLF, CRI"),
        (gzip(&docker(&log)), "gzip, Docker JSON"),
    ] {
        let line = estimate(&stored);
        assert_eq!((figures(&line), line["format"].as_str()), (clean, Some(found)));
    }
}

#[test]
fn raw_undoes_nothing() {
    let stored = gzip(&sample(1, 10_000));
    let line = Folder::with(&[("a.gz", &stored)]).json("estimate --json --format raw a.gz");
    assert_eq!(line["bytes"], stored.len());
}

#[test]
fn what_is_not_undone_is_measured_as_stored_and_says_so() {
    let line = estimate(b"caf\xe9 au lait\n");
    assert_eq!(line["bytes"], 13);
    assert_eq!(line["format"], "text (not UTF-8; measured as stored)");
    assert_eq!(estimate(b"a\rb\r")["format"], "text (lines end in CR alone; measured as stored)");
}

#[test]
#[ignore = "needs gzip, zstd, pzstd, xz and bzip2"]
fn real_archives_are_read_whole_or_refused() {
    let log = sample(2, 400_000);
    let clean = figures(&estimate(&log));
    let folder = Folder::with(&[]);
    for (program, name) in
        [("gzip", "gzip"), ("zstd", "zstd"), ("pzstd", "zstd"), ("xz", "xz"), ("bzip2", "bzip2")]
    {
        let compress = |bytes: &[u8]| {
            let mut shell = Command::new("sh");
            shell.args(["-c", &format!("{program} -c > packed")]).current_dir(&folder.0);
            run_with(&mut shell, bytes).ok();
            folder.read("packed")
        };
        let (front, back) = log.split_at(150_000);
        let mut joined = [compress(front), compress(b""), compress(back)].concat();
        let line = estimate(&joined);
        assert_eq!((figures(&line), &line["format"]), (clean, &format!("{name}, text").into()));

        for cut in [joined.len() / 2, joined.len() - 1] {
            folder
                .pipe("estimate", &joined[..cut])
                .fails(1, &format!("the {name} data is cut short"));
        }
        joined[2000] ^= 0x10;
        folder.pipe("estimate", &joined).fails(1, &format!("the {name} data"));
    }
}

#[test]
fn zeros_after_an_archive_are_padding_and_other_bytes_are_named() {
    let (log, zeros) = (sample(3, 50_000), vec![0; 20_000]);
    let clean = figures(&estimate(&log));
    let bzip2 = |bytes: &[u8]| {
        let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    for compress in [gzip, bzip2] {
        let [whole, front, back] = [&log[..], &log[..999], &log[999..]].map(compress);
        for stored in [[&whole, &zeros[..1], &[]], [&whole, &zeros, &[]], [&front, &zeros, &back]] {
            assert_eq!(figures(&estimate(&stored.concat())), clean);
        }
        let stored = [&whole, &zeros[..9], b"more"].concat();
        Folder::with(&[]).pipe("estimate", &stored).fails(1, "other data follows its end");
    }
}

#[test]
fn an_archive_cannot_ask_for_unbounded_memory() {
    let window_of_2_gib = b"\x28\xb5\x2f\xfd\x00\xa8\x09\x00\x00a";
    Folder::with(&[]).pipe("estimate", window_of_2_gib).fails(1, "limit of 256 MiB");
}
