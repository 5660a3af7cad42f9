//! Turns a mixture of data, saved sketches and URLs into sketches that can be combined.

use anyhow::{Context, bail};
use deltamon::{Params, Sketch};

use super::flags::SketchFlags;
use super::input::{Data, Input};
use super::origin::{Origin, Remote};
use super::parallel;
use super::progress::Progress;
use crate::decode::Format;

/// Fetching mostly waits, so it takes many more threads than there are cores.
const FETCHES_AT_ONCE: usize = 64;

pub struct Gather<'a> {
    pub origins: &'a [Origin],
    pub format: Format,
    pub flags: SketchFlags,
    /// For data, unless the flags or a sketch among the inputs say otherwise.
    pub default: Params,
    pub remote: &'a Remote,
}

impl Gather<'_> {
    /// Gives `consume` each origin's index and its sketch, or why it has none, in no fixed order.
    ///
    /// Sketches come first, so that data can be measured with their parameters wherever it
    /// stands in the list.
    pub fn run(
        &self,
        mut consume: impl FnMut(usize, anyhow::Result<Sketch>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let mut progress = Progress::of_steps("inputs", self.origins.len() as u64);
        let mut deliver = |index, sketch| {
            progress.advance(1);
            consume(index, sketch)
        };
        let mut first: Option<(usize, Params)> = None;
        let mut pending = Vec::new();
        let mut sort = |(index, opened): (usize, anyhow::Result<Input>)| match opened {
            Ok(Input::Data(data)) => {
                // There may be more files than descriptors, but a pipe cannot be opened again.
                pending.push((index, (!data.can_reopen()).then_some(*data)));
                Ok(())
            }
            Ok(Input::Sketch(sketch)) => {
                deliver(index, self.admit(index, &sketch, &mut first).map(|()| *sketch))
            }
            Err(error) => deliver(index, Err(error)),
        };
        let open = |index: usize| (index, self.origins[index].open(self.format, self.remote));
        let (urls, paths): (Vec<_>, Vec<_>) =
            (0..self.origins.len()).partition(|&index| self.origins[index].is_remote());
        paths.into_iter().map(open).try_for_each(&mut sort)?;
        parallel::for_each(urls.into_iter(), FETCHES_AT_ONCE, open, sort)?;

        let params = self.flags.params(first.map_or(self.default, |(_, params)| params))?;
        parallel::for_each(
            pending.into_iter(),
            parallel::cores().get(),
            |(index, data)| (index, self.measure(index, data, params)),
            |(index, sketch)| deliver(index, sketch),
        )
    }

    /// Checks that a sketch agrees with the flags, and with the first one that did.
    fn admit(
        &self,
        index: usize,
        sketch: &Sketch,
        first: &mut Option<(usize, Params)>,
    ) -> anyhow::Result<()> {
        let (name, params) = (&self.origins[index], sketch.params());
        self.flags.check(params).with_context(|| name.to_string())?;
        let (first_index, expected) = *first.get_or_insert((index, params));
        if params != expected {
            let other = &self.origins[first_index];
            bail!(
                "{name}: made with {params}, so it cannot be combined with {other}, made with {expected}"
            );
        }
        Ok(())
    }

    fn measure(&self, index: usize, data: Option<Data>, params: Params) -> anyhow::Result<Sketch> {
        let mut data = data.map_or_else(|| self.origins[index].open_data(self.format), Ok)?;
        let mut sketch = Sketch::new(params);
        while let Some(bytes) = data.next(None)? {
            sketch.extend(bytes);
        }
        // A sketch in mid-string keeps recent input, which thousands of them cannot afford.
        let mut finished = Sketch::new(params);
        finished.merge(&sketch)?;
        Ok(finished)
    }
}
