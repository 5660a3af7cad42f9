//! Feeds a journal to one replay for each service.

use std::collections::BTreeMap;
use std::io;

use anyhow::anyhow;

use super::context::{Context, Output};
use super::findings::{Findings, Problem};
use super::replay::Replay;
use crate::decode::LineIndex;
use crate::source::journal::{Entry, Journal, Reader};
use crate::source::socket::Limits;

/// Bounds the memory. Further services are read as one.
const MAX_SERVICES: usize = 1000;
const OTHER_SERVICES: &str = "journal://others";
/// Journals are compressed and indexed, and take about this much room for an entry.
const BYTES_PER_ENTRY: u64 = 1 << 10;

pub fn read(
    journal: &Journal,
    context: &Context,
    findings: &mut Findings,
    output: Output<'_>,
) -> io::Result<()> {
    if let Some(denied) = journal.denied() {
        findings.problems.push(Problem::Failed(anyhow!("{journal}: {}", denied.skip)));
        if !denied.is_partial {
            return Ok(());
        }
    }
    let mut replays = BTreeMap::<String, Replay>::new();
    let mut unread = journal.size();
    let mut advance = |bytes: u64| {
        let bytes = bytes.min(unread);
        unread -= bytes;
        context.progress.iter().for_each(|progress| progress.lock().advance(bytes));
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let _within = runtime.enter();
    let failure = match Reader::whole(journal, Limits::default().line_length) {
        Ok(mut reader) => loop {
            match runtime.block_on(reader.next()) {
                Ok(Some(entries)) => {
                    advance(entries.len() as u64 * BYTES_PER_ENTRY);
                    feed(entries, &mut replays, context, output)?;
                }
                Ok(None) => break reader.check_whole().err(),
                Err(error) => break Some(error),
            }
        },
        Err(error) => Some(error),
    };
    advance(u64::MAX);
    findings.problems.extend(failure.map(|it| Problem::Failed(it.context(journal.to_string()))));
    for replay in replays.into_values() {
        findings.logs.push(replay.finish(output)?);
    }
    Ok(())
}

fn feed(
    entries: Vec<Entry>,
    replays: &mut BTreeMap<String, Replay>,
    context: &Context,
    output: Output<'_>,
) -> io::Result<()> {
    let mut batches = BTreeMap::<String, Vec<u8>>::new();
    for entry in entries {
        let Some(mut stream) = entry.stream(None) else { continue };
        if !replays.contains_key(&stream) {
            if replays.len() >= MAX_SERVICES {
                stream = OTHER_SERVICES.to_owned();
            }
            let new = || Replay::new(stream.clone(), LineIndex::coarse(), context);
            replays.entry(stream.clone()).or_insert_with(new);
        }
        entry.write_line(batches.entry(stream).or_default());
    }
    for (stream, lines) in batches {
        replays.get_mut(&stream).map_or(Ok(()), |replay| replay.take_entries(&lines, output))?;
    }
    Ok(())
}
