//! A file that takes the place of another may begin with bytes that were read from that one: it was
//! restored, synchronised or copied up by overlayfs, or the log was trimmed to its last lines.
//!
//! A job that prints the same at each run looks much alike. Where nothing tells the two apart, the
//! bytes are measured again.

use std::fs::File;
use std::io;
use std::time::{Duration, Instant};

use memchr::memmem;
use tracing::debug;

use super::handle::ReadError;
use super::losses::Loss;
use super::tail::Tail;
use crate::source::file::listing::{self, SECOND, Stat};
use crate::source::file::place::{END_BYTES, Place, read_at};
use crate::source::file::probe::Probe;
use crate::text::path_label;

/// A shorter file that another begins with may have held only a banner.
const MIN_RESTORED: u64 = 1024;
/// How far from the end of a trimmed file the last bytes that were read are looked for.
const SEARCH_BYTES: u64 = 8 << 20;
/// A rewritten file is taken to be whole once it has been quiet for this long, or after the longer.
const QUIET: Duration = Duration::from_millis(100);
const MAX_WAIT: Duration = Duration::from_secs(1);

/// What a successor's first bytes are.
pub enum Beginning {
    News,
    /// They were read before, and the tail is now past them.
    Known,
    /// There are none yet, or too few to tell.
    Unclear,
}

/// Compares the tail at `index`, of which nothing was read yet, with the one that had its name,
/// or else with the one before it. It may remove that one.
pub fn skip_known_start(tails: &mut Vec<Tail>, index: usize) -> Result<Beginning, ReadError> {
    let tail = &mut tails[index];
    let probe = Probe::new(tail.confirm()?.0.try_clone()?)?;
    if tail.place.is_blank() {
        tail.note_empty()?;
        return Ok(Beginning::Unclear);
    }
    let (tail, was_read) = (&tails[index], |it: &Tail| it.place.offset() > 0);
    let had_its_name = |it: &Tail| was_read(it) && it.real == tail.real && !it.state.is_listed();
    let replaced = tails.iter().rposition(had_its_name);
    let has_its_place = replaced.is_some();
    let at = replaced.or_else(|| tails[..index].iter().rposition(was_read));
    let Some(Ok([earlier, tail])) = at.map(|at| tails.get_disjoint_mut([at, index])) else {
        return Ok(Beginning::News);
    };
    let stat = Stat::of(&probe.file.metadata()?);
    // A writer that keeps its offset leaves a hole as long as the file was.
    if has_its_place && earlier.id == tail.id && tail.place.start() > earlier.place.offset() {
        earlier.loss = Some(Loss::new(Some(tail.place.start())));
    }
    if has_its_place && is_restored(earlier, &probe, stat) {
        tail.jump(earlier.place.offset().min(probe.size))?;
        debug!("{} was replaced by a copy of itself", path_label(tail.real.as_ref()));
        if probe.size >= earlier.place.offset() {
            (tail.origin, tail.history_end) = (earlier.origin.take(), earlier.history_end);
            replaced.into_iter().for_each(|at| drop(tails.remove(at)));
        }
        return Ok(Beginning::Known);
    }
    if let Some(offset) = after_trimming(&earlier.place, &probe)? {
        tail.jump(offset)?;
        debug!(offset, "{} has lost its first lines", path_label(tail.real.as_ref()));
        earlier.loss = None;
        return Ok(Beginning::Known);
    }
    let is_growing = (listing::now() - stat.modified).abs() < SECOND / 10;
    let waiting_since = *tail.now.compared.get_or_insert_with(Instant::now);
    if has_its_place && is_growing && waiting_since.elapsed() < MAX_WAIT {
        (tail.now.is_dirty, tail.now.look_at) = (false, Some(Instant::now() + QUIET));
        return Ok(Beginning::Unclear);
    }
    Ok(Beginning::News)
}

/// Whether `file` is the one that `earlier` read, though it is new or was written anew.
fn is_restored(earlier: &Tail, file: &Probe, stat: Stat) -> bool {
    let offset = earlier.place.offset();
    let has_its_time = stat.modified <= earlier.modified;
    // A file that was deleted before its successor was made has not been replaced by a copy.
    let was_renamed_over =
        stat.id.birth().zip(earlier.deleted_at()).is_some_and(|(born, at)| born < at);
    let goes_on = offset >= MIN_RESTORED && (file.size > offset || earlier.was_live_at_stop);
    file.holds(&earlier.place)
        && (has_its_time || (file.size >= offset && (was_renamed_over || goes_on)))
}

/// If `file` is the later part of the one that `place` is in, the offset of that place in it.
fn after_trimming(place: &Place, file: &Probe) -> io::Result<Option<u64>> {
    let end = place.end();
    // Text that repeats would be found in any file that repeats it too.
    let repeats = || memmem::find(end, &end[END_BYTES / 2..]) != Some(END_BYTES / 2);
    if end.len() < END_BYTES || repeats() || place.begins_like(&file.head) {
        return Ok(None);
    }
    let Some(offset) = find_once(&file.file, end, file.size.min(place.offset() - 1))? else {
        return Ok(None);
    };
    let dropped = place.offset() - offset;
    let rest_of_head = place.head().get((dropped.saturating_sub(place.start())) as usize..);
    let is_the_same = file.head.starts_with(rest_of_head.unwrap_or_default())
        && file.agrees_with(place.samples().filter_map(|sample| sample.moved_back(dropped)));
    Ok(is_the_same.then_some(offset))
}

/// The offset after `bytes`, if they come exactly once in the stretch before `limit`.
fn find_once(file: &File, bytes: &[u8], limit: u64) -> io::Result<Option<u64>> {
    let from = limit.saturating_sub(SEARCH_BYTES);
    let mut buffer = vec![0; (limit - from) as usize];
    let text = read_at(file, from, &mut buffer)?;
    let first = memmem::find(text, bytes).filter(|&at| memmem::rfind(text, bytes) == Some(at));
    Ok(first.map(|at| from + (at + bytes.len()) as u64))
}
