//! The journal's entries do not depend on where reads end.
//!
//! An input is a byte each for the limit and the reads, and what journalctl prints.

use super::reads;
use crate::source::journal::export::Parser;

pub fn check(input: &[u8]) -> bool {
    let [limit, cuts, export @ ..] = input else { return false };
    let whole = entries(*limit, [export].into_iter());
    assert_eq!(entries(*limit, reads(export, *cuts)), whole);
    !whole.is_empty()
}

/// The stream and the line of each.
fn entries<'a>(limit: u8, reads: impl Iterator<Item = &'a [u8]>) -> Vec<(Option<String>, Vec<u8>)> {
    let mut parser = Parser::new(limit.into());
    let entries = reads.flat_map(|read| parser.push(read)).map(|entry| {
        assert!(!entry.cursor.as_ref().is_some_and(|cursor| cursor.is_after(cursor)));
        let mut line = Vec::new();
        entry.write_line(&mut line);
        (entry.stream(Some("deltamon.service")), line)
    });
    entries.collect()
}

pub fn seeds() -> Vec<Vec<u8>> {
    let export =
        b"\xff\x02__CURSOR=s=1f;i=2;b=3;m=4;t=5;x=6\n__REALTIME_TIMESTAMP=1700000000000000\n\
        _SYSTEMD_UNIT=getty@tty1.service\nMESSAGE=hello\n\n\
        _SYSTEMD_UNIT=init.scope\nUNIT=run-r0123abcd.scope\nMESSAGE\n\x03\0\0\0\0\0\0\0a\nb\n\n\
        _SYSTEMD_UNIT=user@1000.service\n_SYSTEMD_USER_UNIT=app-editor-12.scope\nMESSAGE=\n\n";
    vec![export.to_vec()]
}
