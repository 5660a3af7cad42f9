//! Format 1, in which a file is one positional record, and its conversion to sections.
//!
//! The types here give the layout of files that exist, so they must never change.

mod detector;
mod stream;

use std::collections::BTreeMap;

use super::section::parse;
use super::{CURSORS_KEY, Invalid, PATHS_KEY, Writer, records};

/// `payload` is what follows the checksum.
pub fn migrate(key: &str, payload: &[u8]) -> Result<Writer, Invalid> {
    match key {
        PATHS_KEY => Ok(Writer::single(key, &parse::<records::Paths>(payload)?)),
        CURSORS_KEY => Ok(Writer::single(key, &parse::<records::Cursors>(payload)?)),
        _ => migrate_stream(payload),
    }
}

fn migrate_stream(payload: &[u8]) -> Result<Writer, Invalid> {
    let (saved, checkpoint): (stream::Saved, _) = postcard::take_from_bytes(payload)?;
    let stream::Saved { name, began, detector, line_index, last_data, found, logs, pushed } = saved;
    let mut file = Writer::new(&name);

    let mut positions = records::Positions { logs: BTreeMap::new(), lost_at: None };
    let mut decoders = records::Decoders { files: BTreeMap::new(), pushed: None };
    for (key, log) in logs {
        let (log, of_tails) = migrate_log(log);
        positions.logs.insert(key.clone(), log);
        decoders.files.insert(key, of_tails);
    }
    let mut batches = records::Pushed { last_batch: None, cursor: None, unwatched_since: None };
    if let Some(stream::Pushed { decoder, cursor, silence }) = pushed {
        batches = records::Pushed { last_batch: Some(silence), cursor, unwatched_since: None };
        decoders.pushed = decoder.map(migrate_decoder);
    }
    file.add(&positions);
    file.add(&batches);
    file.add(&decoders);

    file.add(&records::Stream { began, last_data, found, decoded: line_index.decoded });
    file.add(&records::LineIndex { decoded: line_index.decoded, marks: line_index.marks });
    detector.migrate(&mut file);
    file.add(&records::Sketch(checkpoint.to_vec()));
    Ok(file)
}

fn migrate_log(log: stream::Log) -> (records::Log, Vec<Option<records::Decoder>>) {
    let (tails, decoders) = log.tails.into_iter().map(migrate_tail).unzip();
    let log = records::Log {
        tails,
        passed: log.passed,
        watermark: log.watermark,
        has_begun: log.has_begun,
        is_text: log.is_text,
        is_rotating: log.is_rotating,
        truncated: log.truncated,
        absent_since: log.absence,
    };
    (log, decoders)
}

fn migrate_tail(tail: stream::Tail) -> (records::Tail, Option<records::Decoder>) {
    let position = records::Tail {
        id: tail.id,
        real: tail.real,
        place: tail.place,
        history_end: tail.history_end,
        modified: tail.modified,
        is_cut: tail.is_cut,
        is_settled: tail.is_settled,
        is_successor: tail.is_successor,
    };
    (position, tail.decoder.map(migrate_decoder))
}

fn migrate_decoder(decoder: stream::Decoder) -> records::Decoder {
    let wrapper = match decoder.wrapper {
        stream::Wrapper::Unknown { held, lines, mid_line } => {
            records::Wrapper::Unknown { held, lines, mid_line }
        }
        stream::Wrapper::None => records::Wrapper::None,
        stream::Wrapper::Container { runtime, held, passing, parts } => {
            records::Wrapper::Container(records::Container { runtime, held, passing, parts })
        }
        stream::Wrapper::Fasta(sequence) => records::Wrapper::Fasta(sequence),
    };
    records::Decoder {
        format: decoder.format,
        encoding: decoder.encoding,
        deframer: decoder.deframer,
        binary_check: decoder.binary_check,
        line_ends: decoder.line_ends,
        wrapper,
        offset: decoder.offset,
        line: decoder.line,
        at_line_start: decoder.at_line_start,
    }
}
